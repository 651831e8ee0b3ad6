"""The windows that trends may have. The command line checks them before it imports anything heavy."""

SHORTEST_WINDOW_S = 1.0
EACH_MARKER = "markers"  # in place of a window's length
