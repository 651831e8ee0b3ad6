"""The program: signals, streams and exit statuses. It imports nothing heavy until a command runs."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress

from beatprint.cli.commands import load_command
from beatprint.cli.flags import SUCCESS, WRONG_CALL, parse
from beatprint.cli.messages import EXPECTED_ERRORS, describe_error
from beatprint.core.errors import BeatprintError, UsageError
from beatprint.runtime.progress import print_status
from beatprint.runtime.signals import unwind_on
from beatprint.runtime.warnings import shorten_warnings

FAILURE = 1
SIGNALLED = 128  # plus the signal's number, as in a shell


def run_program() -> int:
    """Run `main` as a whole process, and end it without unloading the libraries, which takes a tenth of a second."""
    gc.disable()  # or a sixth of one strip's time would go to searching imports for cycles
    status: int | None = None

    @atexit.register  # before all others, so that it runs after them
    def leave() -> None:
        if status is not None:
            with suppress(OSError):
                sys.stdout.flush()
                sys.stderr.flush()
            os._exit(status)

    status = main(when_imported=_collect_garbage)
    return status


def _collect_garbage() -> None:
    gc.freeze()
    gc.set_threshold(100_000)
    gc.enable()


def main(arguments: Sequence[str] | None = None, when_imported: Callable[[], None] = lambda: None) -> int:
    """Run a command, and return the exit status."""
    received = unwind_on(signal.SIGINT, signal.SIGTERM, error=KeyboardInterrupt())
    try:
        _prepare_streams()
        options = parse(sys.argv[1:] if arguments is None else arguments)
        shorten_warnings()
        command = load_command(options.pop("command"))
        when_imported()
        failures = command.run(**options)
        sys.stdout.flush()
        return FAILURE if failures else SUCCESS
    except (Exception, KeyboardInterrupt) as error:
        return _report_error(error, received)


def _prepare_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)


def _report_error(error: BaseException, received: list[int]) -> int:
    # Compiled code and imports may turn an interruption into any other exception. One of ours may follow it, as when
    # Ctrl-C ends a review and the last save fails.
    if isinstance(error, KeyboardInterrupt) or (received and not isinstance(error, BeatprintError)):
        print_status("Interrupted. What was finished is intact.")
        return SIGNALLED + (received[0] if received else signal.SIGINT)
    if not isinstance(error, EXPECTED_ERRORS):
        raise error
    try:
        sys.stdout.flush()
    except OSError:  # Python would try again at exit, and complain
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if not isinstance(error, BrokenPipeError):
        print_status(f"error: {describe_error(error)}")
    return WRONG_CALL if isinstance(error, UsageError) else FAILURE
