"""The result tables, and their files on disk."""
