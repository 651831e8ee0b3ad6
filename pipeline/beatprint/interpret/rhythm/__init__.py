"""Signal quality and rhythm episodes."""
