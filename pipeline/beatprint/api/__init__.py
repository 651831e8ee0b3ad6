"""What `beatprint` exports."""
