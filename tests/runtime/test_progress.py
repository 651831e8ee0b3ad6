import os
import pty
import select
import subprocess
import sys
from unittest.mock import Mock, call

import pytest

from beatprint.runtime.progress import print_result, print_status, progress_bar

BAR = """
import sys
from beatprint.runtime.progress import progress_bar, print_status
with progress_bar("[/b]long", 4) as advance_to:
    advance_to(2)
    print_status("a remark")
    sys.stdin.read()
"""


def test_a_bar_is_drawn_on_a_terminal():
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "TTY_COMPATIBLE": "1"}
    with subprocess.Popen([sys.executable, "-c", BAR], stdin=subprocess.PIPE, stderr=theirs, env=environment):
        drawn = b""
        while not (b"50%" in drawn and b"a remark" in drawn):
            assert select.select([ours], [], [], 30)[0] and len(drawn) < 20_000, drawn
            drawn += os.read(ours, 4096)
    os.close(theirs)
    os.close(ours)
    assert b"[/b]long" in drawn


def test_a_pipe_gets_the_remarks_alone():
    done = subprocess.run([sys.executable, "-c", BAR], input="", capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("", "a remark\n")


@pytest.mark.parametrize(("say", "stream"), [(print_result, "stdout"), (print_status, "stderr")])
def test_a_line_and_its_end_are_one_write_so_that_ctrl_c_cannot_part_them(say, stream, monkeypatch):
    watched = Mock()
    monkeypatch.setattr(sys, stream, watched)
    say("a line")
    assert watched.mock_calls == [call.write("a line\n"), call.flush()]


def test_a_notebook_gets_a_bar_that_is_redrawn_once_a_percent_and_then_cleared(monkeypatch):
    display = Mock(HTML=str)
    monkeypatch.setitem(sys.modules, "IPython", Mock())
    monkeypatch.setitem(sys.modules, "IPython.display", display)
    with progress_bar("<b>", 1000) as advance_to:
        for done in range(501):
            advance_to(done)
    drawn = [update.args[0] for update in display.display.return_value.update.mock_calls]
    assert len(drawn) == 51
    assert drawn[-2:] == ['&lt;b&gt; <progress max="100" value="50"></progress> 50%', ""]
