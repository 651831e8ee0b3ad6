"""Fixtures that the whole suite shares."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import warnings
from pathlib import Path
from unittest.mock import Mock

import pytest

from beatprint.cli import app


@pytest.fixture(scope="session")
def real_data():
    """The folder of PhysioNet databases that $BEATPRINT_DATA names."""
    folder = os.environ.get("BEATPRINT_DATA")
    if not folder:
        pytest.skip("set BEATPRINT_DATA to a folder filled by `beatprint download`")
    if not Path(folder).is_dir():
        pytest.fail(f"BEATPRINT_DATA={folder} is not a folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _no_downloads():
    """Point every download, in this process and its children, at a loopback port that refuses connections."""
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        patch.setenv("BEATPRINT_MIRROR", f"http://127.0.0.1:{closed.getsockname()[1]}")
        patch.setenv("no_proxy", "127.0.0.1")
        yield


@pytest.fixture(scope="session")
def command():
    """The start of a command line that runs beatprint as installed."""
    return [str(Path(sys.executable).with_name("beatprint"))]


@pytest.fixture
def run_command(command, tmp_path):
    """Run beatprint in a process of its own, in the test's folder, and expect an exit status."""

    def run(*arguments, status=0, **options):
        words = [*command, *map(str, arguments)]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=600, **options)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    """Run a command in this process, in the test's folder, expect an exit status, and return `out` and `err`."""
    monkeypatch.chdir(tmp_path)
    # The notice of compilation would otherwise fall into whichever later test first needs a kernel.
    monkeypatch.setattr("beatprint.cli.compile_notice.event", Mock())
    monkeypatch.setattr(sys, "unraisablehook", sys.unraisablehook)  # which the command replaces

    def run(*arguments, status=0):
        handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        try:
            with warnings.catch_warnings():
                returned = app.main(list(map(str, arguments)))
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
        printed = capsys.readouterr()
        assert returned == status, printed.err
        return printed

    return run


@pytest.fixture(scope="session")
def check_call():
    """Parse a command line and compose its settings without running it. Return the command's name."""
    from beatprint.cli.commands import load_command
    from beatprint.cli.jobs import configurations

    def check(arguments):
        options = app.parse(arguments)
        if "overrides" in options:
            configurations(options["overrides"], load_command(options["command"]).SCHEMA)
        return options["command"]

    return check


@pytest.fixture(scope="module")
def browser():
    """A headless Chromium."""
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("install Chromium to test the pages")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program)
        yield browser
        browser.close()
