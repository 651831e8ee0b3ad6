"""The command line: flags, one file a command, sweeps and cohorts."""
