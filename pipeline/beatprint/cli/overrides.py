"""The settings that a user typed after a command."""

from typing import NamedTuple


class CliOverrides(NamedTuple):
    """Overrides of ``conf/<command>.yaml``, and whether to sweep them, or only to show the result."""

    command: str
    settings: tuple[str, ...] = ()
    multirun: bool = False
    show_settings: bool = False
