"""A trained model, and the formats in which it is stored."""
