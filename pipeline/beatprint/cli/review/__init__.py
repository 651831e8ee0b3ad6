"""Correct a saved result in the browser."""
