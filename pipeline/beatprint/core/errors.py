"""The exceptions and warnings that beatprint raises."""


class BeatprintError(Exception):
    """A fault in the user's input. The message names the cause and the remedy."""


class UsageError(BeatprintError):
    """A wrong call: an unknown option, or a value that it cannot take."""


class BeatprintWarning(UserWarning):
    """The work went on, but the result deserves a look."""
