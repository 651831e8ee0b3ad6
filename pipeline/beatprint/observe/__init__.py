"""From a signal to all that the later steps need of it: its waves, and a profile of each beat and frame."""
