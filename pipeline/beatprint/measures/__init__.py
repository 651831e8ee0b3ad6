"""Figures from the result tables: intervals, axes, heart rate, variability, events and the summary."""
