"""Run a model over annotated records, and score it."""
