"""The version of the package, which every output records."""

from functools import cache
from importlib.metadata import version


@cache
def installed_version() -> str:
    """Return the installed version of beatprint."""
    return version("beatprint")
