"""Match annotations, and score them."""
