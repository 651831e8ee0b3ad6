"""The Python interface, and the steps from a recording to its labels."""
