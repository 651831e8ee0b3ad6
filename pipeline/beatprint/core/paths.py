"""Paths as users type them."""

import os
from pathlib import Path


def expand_home(path: str | os.PathLike[str]) -> Path:
    """Put the home folder in place of a leading ``~``. A name such as ``~draft.csv``, which is no user's, stays."""
    return Path(os.path.expanduser(path))  # noqa: PTH111
