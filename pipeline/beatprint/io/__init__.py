"""Readers, writers and PhysioNet downloads."""
