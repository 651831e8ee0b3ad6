"""Hydra configuration, progress and cores."""
