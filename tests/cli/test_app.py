import errno
import re
import shlex
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from beatprint.cli import app as cli
from beatprint.core.errors import BeatprintError
from beatprint.datasets.download import VERSIONS

COMMANDS = ["demo", "label", "download", "train", "evaluate", "simulate", "denoise", "explain"]


def help_of(name, capsys):
    with pytest.raises(SystemExit) as stop:
        cli.parse([name, "--help"])
    assert stop.value.code == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples_that_are_right_calls(name, capsys, check_call):
    examples = re.findall(r"^  beatprint (.+)$", help_of(name, capsys), re.MULTILINE)
    assert examples
    for example in examples:
        assert check_call(shlex.split(example)) == name


def test_the_help_of_download_names_every_database(capsys):
    assert set(VERSIONS) <= set(re.split(r"[\s,]+", re.sub(r"-\n\s+", "-", help_of("download", capsys))))


@pytest.mark.parametrize("arguments", [["--help"], ["label", "--help"], ["train", "--help"]])
def test_help_imports_only_the_standard_library(arguments):
    script = f"""
import sys
before = set(sys.modules)
from beatprint.cli.app import main
try:
    main({arguments})
except SystemExit:
    print(*{{name.partition(".")[0] for name in set(sys.modules) - before}} - sys.stdlib_module_names, file=sys.stderr)
"""
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert set(loaded.split()) == {"beatprint", "lazy_loader"}


def test_version(run_command):
    assert run_command("--version").stdout == f"beatprint {version('beatprint')}\n"


def test_no_command_shows_the_help(run_command):
    shown = run_command(status=2).stderr
    assert all(name in shown for name in COMMANDS)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("lable x", "choose from"),
        ("label", "PATH"),
        ("label x --jobs 0", "--jobs"),
        ("label x --fs fast", "--fs"),
        ("label x --fs nan", "--fs must be"),
        ("label x --fs 1", "--fs must be"),
        ("label x --encoding klingon", "--encoding"),
        ("label x --out ''", "empty"),
        ("label x --job 2", "--job"),
        ("label x --jobs 2 --scheduler tcp://127.0.0.1:1", "not both"),
        ("label ecg.csv --trends 0.5", "seconds from 1 up, or markers"),
        ("label ecg.csv --trends marker", "seconds from 1 up, or markers"),
        ("download mitdv", "mitdb"),
        ("simulate hart_rate=60", "did you mean heart_rate"),
        ("simulate heart_rate=fast", "must be a number"),
        ("simulate heart_rate=50,60", "add -m"),
        ("simulate -m seed=range(0)", "no values"),
        ("simulate -m seed=interval(0,1)", "no values"),
        ("simulate seed=${nothing}", "nothing"),
        ("simulate ischemia", "key=value"),
        ("simulate hydra/launcher=joblib", "add -m"),
        ("simulate -m hydra/launcher=jobllib", "did you mean joblib"),
        ("train classifier=svn", "did you mean svm"),
        ("train experiment=ds2", "did you mean ds1"),
        ("denoise", "name a recording"),
        ("explain", "name a recording"),
    ],
)
def test_a_wrong_call_gets_status_2_and_two_lines_at_most(line, words, call):
    done = call(*shlex.split(line), status=2)
    assert words in done.err
    assert len(done.err.splitlines()) <= 2
    assert not done.out
    assert not list(Path().iterdir())


def test_paths_are_told_from_settings_and_may_follow_flags(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rate=1,${x}.csv").touch()
    Path("id=7.hea").touch()
    options = cli.parse(["denoise", "rate=1,${x}.csv", "--fs", "360", "method=fswt", "id=7", "--out", "a=b", "100"])
    assert options["paths"] == [Path("rate=1,${x}.csv"), Path("id=7"), Path("100")]
    assert options["overrides"].settings == ("method=fswt",)
    assert options["out"] == Path("a=b")


@pytest.mark.parametrize(
    ("fault", "status", "words"),
    [
        (BeatprintError("x.csv: is empty\x1b[2J"), 1, "error: x.csv: is empty\\x1b[2J\n"),
        (OSError(errno.ENOSPC, "No space left on device"), 1, "the disk is full"),
        (PermissionError(errno.EACCES, "Permission denied", "x.csv"), 1, "x.csv: Permission denied"),
        (MemoryError(), 1, "out of memory"),
        (KeyboardInterrupt(), 130, "Interrupted"),
    ],
)
def test_a_fault_is_one_line(fault, status, words, call, monkeypatch):
    def fail(**_):
        raise fault

    monkeypatch.setattr("beatprint.cli.commands.demo.run", fail)
    done = call("demo", status=status)
    assert words in done.err
    assert len(done.err.splitlines()) == 1


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_full_standard_output_is_one_line(command):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*command, "simulate", "--settings"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert "disk is full" in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_a_reader_that_leaves_early_causes_no_noise(command):
    with subprocess.Popen(
        [*command, "simulate", "--settings"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        child.stdout.close()
        assert child.stderr.read() == b""


def test_the_program_ends_with_its_status_after_the_exit_handlers_have_run():
    script = """
import atexit, sys
from beatprint.cli import app

def main(when_imported):
    atexit.register(print, "tidied", end="")
    return 3

app.main = main
sys.exit(app.run_program())
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (3, "tidied")
