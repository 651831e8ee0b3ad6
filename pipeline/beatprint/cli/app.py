"""The program: signals, streams and exit statuses. It imports nothing heavy until a command runs."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from beatprint.cli.commands import load_command
from beatprint.cli.flags import SUCCESS, WRONG_CALL, parse
from beatprint.cli.signals import unwind_on
from beatprint.core.errors import UsageError

FAILURE = 1
SIGNALLED = 128  # plus the signal's number, as in a shell
OBJECTS_PER_COLLECTION = 20_000


def run_program() -> int:
    """Run `main` as a whole process, and end it without unloading the libraries, which takes a tenth of a second."""
    status: int | None = None

    @atexit.register  # before all others, so that it runs after them
    def leave() -> None:
        if status is not None:
            with suppress(OSError):
                sys.stdout.flush()
                sys.stderr.flush()
            os._exit(status)

    status = main()
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status."""
    received = unwind_on(signal.SIGINT, signal.SIGTERM, error=KeyboardInterrupt())
    try:
        _prepare_streams()
        _collect_garbage_rarely()
        options = parse(sys.argv[1:] if arguments is None else arguments)
        from beatprint.cli import messages

        messages.shorten_warnings()
        with _collector_paused():
            command = load_command(options.pop("command"))
        failures = command.run(**options)
        sys.stdout.flush()
        return FAILURE if failures else SUCCESS
    except (Exception, KeyboardInterrupt) as error:
        return _report_error(error, received)
    finally:
        gc.unfreeze()  # for a caller that goes on


def _prepare_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)


def _collect_garbage_rarely() -> None:
    """A short run spends a tenth of its time searching the libraries' objects for cycles, at import and at exit."""
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """What is imported stays, so it is not searched for cycles, either now or while the command runs."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _report_error(error: BaseException, received: list[int]) -> int:
    from beatprint.cli.messages import EXPECTED_ERRORS, describe_error
    from beatprint.runtime.progress import print_status

    # Compiled code and imports may turn an interruption into any other exception.
    if received or isinstance(error, KeyboardInterrupt):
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
