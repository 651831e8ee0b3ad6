"""Alter and splice real beats, to make more training examples."""
