import signal
import subprocess
import sys

import pytest

from beatprint.runtime.workers import WorkerDied, run_in_processes

PLACES = {
    "callback": "import ctypes; ctypes.CFUNCTYPE(None)(lambda: {})()",
    "finalizer": "import weakref; weakref.finalize(set(), lambda: {})",
}
KILL = "__import__('signal').raise_signal(15)"


def run_as_a_command(code):
    program = f"""
import sys
from beatprint.cli import app
from beatprint.cli.commands import demo
def run(**_):
    {code}
    print("carried on")
demo.run = run
sys.exit(app.main(["demo"]))
"""
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)


@pytest.mark.parametrize("place", PLACES)
def test_a_signal_stops_the_command_even_where_python_swallows_exceptions(place):
    done = run_as_a_command(PLACES[place].format(KILL))
    assert (done.stdout, done.stderr) == ("", "Interrupted. What was finished is intact.\n")
    assert done.returncode == 128 + signal.SIGTERM


@pytest.mark.parametrize("place", PLACES)
def test_a_signal_stops_a_worker_there_too(place, capfd):
    ((_, result),) = run_in_processes(lambda group: [exec(group[0])], [[PLACES[place].format(KILL)]], jobs=1)
    assert isinstance(result, WorkerDied)
    assert capfd.readouterr().err == ""


def test_another_swallowed_error_is_still_shown_and_stops_nothing():
    done = run_as_a_command(PLACES["finalizer"].format("1 / 0"))
    assert (done.returncode, done.stdout) == (0, "carried on\n")
    assert "ZeroDivisionError" in done.stderr
