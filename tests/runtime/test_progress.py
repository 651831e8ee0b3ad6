import os
import pty
import select
import subprocess
import sys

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
