"""The command line: flags, one file a command, sweeps and cohorts."""

from beatprint.cli.app import main

__all__ = ["main"]
