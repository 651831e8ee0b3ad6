"""The named sets of records, their labels, and downloads."""
