"""Label files and folders: one recording, or a cohort in many processes."""
