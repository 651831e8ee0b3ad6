"""A person's answers: place them, spread them, and choose what to ask."""
