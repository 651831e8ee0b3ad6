"""The flags and help pages of all commands. Parsing imports only the standard library, so that --help is quick."""

import argparse
import math
import os
import re
import sys
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn, TypedDict

from beatprint.cli.overrides import CliOverrides
from beatprint.core.errors import BeatprintError, UsageError
from beatprint.core.windows import EACH_MARKER, SHORTEST_WINDOW_S
from beatprint.io.formats.registry import format_names

SUCCESS = 0
WRONG_CALL = 2
HELP_WIDTH = 100
LAST_PORT = 65535

_SETTING = re.compile(r"[+~]*[A-Za-z_][\w.@/-]*=")
_DATA_HELP = "the PhysioNet databases (default: $BEATPRINT_DATA, else data/ in a checkout, else your cache folder)"


class Reading(TypedDict):
    """The flags that say how to read a recording, as `open_recording` takes them."""

    fs: float | None
    lead: list[str] | None
    encoding: str | None


def parse(arguments: Sequence[str]) -> dict[str, Any]:
    """Return the name of the `command`, and the keyword arguments of its `run` function."""
    parser, command_parsers = parsers()
    if not arguments:
        parser.print_help(sys.stderr)
        raise SystemExit(WRONG_CALL)
    command = arguments[0]
    if command not in command_parsers:
        parser.parse_args([command])  # --help, --version, or an error
        parser.error(f"name a command: {', '.join(command_parsers)}")

    options = vars(command_parsers[command].parse_intermixed_args(arguments[1:]))
    if options.keys() >= Reading.__required_keys__:
        options["reading"] = {name: options.pop(name) for name in Reading.__annotations__}
    words = options.pop("words", None)
    if words is not None:
        if "" in words:
            command_parsers[command].error("a path is empty")
        settings = tuple(word for word in words if _is_setting(word))
        options["overrides"] = CliOverrides(command, settings, options.pop("multirun"), options.pop("show_settings"))
        options["paths"] = [Path(word) for word in words if not _is_setting(word)]
    return {"command": command, **options}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}\nSee `{self.prog} --help`.")


class _Version(argparse.Action):
    def __call__(self, *_: Any) -> None:  # type: ignore[override]
        from beatprint.runtime.version import installed_version

        print(f"beatprint {installed_version()}")
        raise SystemExit(SUCCESS)


def parsers() -> tuple[_Parser, dict[str, _Parser]]:
    """Return the program's parser, and that of each command."""
    about = "Mark every P, QRS and T wave of an ECG, and classify every beat. For research: not a medical device."
    parser = _Parser(prog="beatprint", **_page(about, ["demo", "label holter.edf", "label --help"]))
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    adders = (
        _add_demo,
        _add_label,
        _add_stream,
        _add_review,
        _add_download,
        _add_train,
        _add_adapt,
        _add_evaluate,
        _add_simulate,
        _add_denoise,
        _add_explain,
    )
    for add in adders:
        add(commands)
    return parser, commands.choices


def _page(about: str, examples: list[str]) -> dict[str, Any]:
    return {
        "description": textwrap.fill(about, HELP_WIDTH),
        "epilog": "examples:\n" + "\n".join(f"  beatprint {example}" for example in examples),
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }


def _command(commands: Any, name: str, about: str, examples: list[str]) -> _Parser:
    first = about.partition(". ")[0].rstrip(".")
    page = _page(about, [f"{name} {example}".strip() for example in examples])
    return commands.add_parser(name, help=first[0].lower() + first[1:], **page)


def _add_demo(commands: Any) -> None:
    about = "Simulate an ECG, label it and write a report. Needs no data and no network."
    _add_out(_command(commands, "demo", about, ["", "--out results"]), "out")


def _add_label(commands: Any) -> None:
    about = (
        "Label the waves and beats of recordings. Each gets DIR/<name>/ with tables, annotation files and a report; "
        "several also get DIR/summary.csv and DIR/index.html. A rerun skips what is finished."
    )
    examples = ["holter.edf", "bare.txt --fs 360 --out results", "recordings/ --jobs 2 --no-report --trends 300"]
    parser = _command(commands, "label", about, examples)
    parser.add_argument(
        "paths",
        nargs="+",
        type=_path,
        metavar="PATH",
        help=f"a file ({format_names()}), or a folder or a zip archive of them",
    )
    parser.add_argument("--out", type=_path, metavar="DIR", help="where to write a folder for each (default: out)")
    parser.add_argument("--tables", type=_path, metavar="DIR", help="write Parquet tables for all of them instead")
    _add_reading(parser)
    _add_model(parser)
    parser.add_argument("--no-report", dest="report", action="store_false", help="write no HTML")
    parser.add_argument(
        "--trends", type=_window, metavar="SECONDS|markers", help="also write figures for each such window, or marker"
    )
    parser.add_argument("--marker-text", action="store_true", help="write the markers' text, which may name a person")
    parser.add_argument(
        "--jobs",
        type=_count,
        metavar="N",
        help="label in N processes (default: 1; with --tables, strips use every core)",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="label on a Dask cluster that shares your files")


def _add_stream(commands: Any) -> None:
    about = (
        "Label an ECG while it is being recorded. It reads a row for each sample from standard input, with a number "
        "for each lead, and writes a JSON line for each beat, episode and event. It is no monitor for patients."
    )
    parser = _command(commands, "stream", about, ["--fs 250 < /dev/ttyUSB0", "--fs 360 --out night < bare.txt"])
    parser.add_argument("--fs", type=_rate, required=True, metavar="HZ", help="the sampling rate")
    parser.add_argument("--out", type=_path, metavar="DIR", help="a new folder for the samples and the results")
    _add_model(parser)


def _add_review(commands: Any) -> None:
    about = (
        "Correct beats, waves and rhythms in the browser, or from a file. Similar beats and the summary follow. "
        "Each answer goes into RESULTS/corrections.csv at once. The page is served to this machine only."
    )
    examples = ["out/holter", "out/holter --corrections answers.csv", "saved --source holter.edf"]
    parser = _command(commands, "review", about, examples)
    parser.add_argument("results", type=_path, metavar="RESULTS", help="the folder of one recording's results")
    parser.add_argument("--corrections", type=_path, metavar="FILE", help="apply these answers, and open no page")
    parser.add_argument("--source", type=_path, metavar="PATH", help="the recording (default: the one in run.json)")
    _add_encoding(parser)
    parser.add_argument("--port", type=_port, default=0, metavar="N", help="the port to serve on (default: a free one)")
    parser.add_argument("--no-browser", dest="browser", action="store_false", help="only print the page's address")


def _add_download(commands: Any) -> None:
    about = "Fetch the PhysioNet records that train and evaluate use. Files already there are kept."
    parser = _command(commands, "download", about, ["mitdb ludb", "mitdb-ds2 --data physionet"])
    databases = "mitdb, ludb, qtdb, nstdb, svdb, vfdb, cudb, challenge-2015, challenge-2017, ecg-arrhythmia, ptb-xl"
    parser.add_argument("names", nargs="+", metavar="NAME", help=f"{databases}, or a set such as mitdb-ds2")
    parser.add_argument("--data", type=_path, metavar="DIR", help=_DATA_HELP)


def _add_train(commands: Any) -> None:
    about = "Train a model. It learns from PhysioNet records, downloaded if missing, and from any of your own."
    examples = ["--out runs/mine", "--out runs/ds1 experiment=ds1", "-m classifier=lda,forest"]
    parser = _command(commands, "train", about, examples)
    _add_settings(parser, "train", "[RECORD...]", "annotated WFDB records, reviewed results, or folders of them")
    parser.add_argument("--data", type=_path, metavar="DIR", help=_DATA_HELP)
    _add_out(parser, None)


def _add_adapt(commands: Any) -> None:
    about = "Improve a model from a few annotated records. It takes seconds, and needs no download."
    parser = _command(commands, "adapt", about, ["annotated/ --out runs/lab", "out/holter --out runs/reviewed"])
    about = "annotated WFDB records, reviewed results, or folders of them"
    parser.add_argument("paths", nargs="+", type=_path, metavar="RECORD", help=about)
    parser.add_argument("--out", type=_path, required=True, metavar="DIR", help="where to write the new model")
    _add_model(parser)


def _add_evaluate(commands: Any) -> None:
    about = "Score a model against reference annotations. PhysioNet's test records are downloaded if missing."
    examples = ["", "--model shipped --model runs/mine sets=mitdb-ds2", "-m sets=ludb-test leads=one,together"]
    parser = _command(commands, "evaluate", about, examples)
    _add_settings(parser, "evaluate", "[RECORD...]", "annotated WFDB records or reviewed results to score instead")
    parser.add_argument("--data", type=_path, metavar="DIR", help=_DATA_HELP)
    _add_out(parser, None)
    about = "a folder made by train, or the word shipped (the default); repeat it to compare models with the first"
    parser.add_argument("--model", action="append", type=_path, metavar="DIR", help=about)


def _add_simulate(commands: Any) -> None:
    about = "Write simulated ECGs with their true annotations. They are WFDB records that train and evaluate accept."
    parser = _command(commands, "simulate", about, ["preset=hyperkalemia seconds=60", "-m heart_rate=50,120"])
    _add_settings(parser, "simulate")
    _add_out(parser, "out/simulated")


def _add_denoise(commands: Any) -> None:
    about = "Remove noise from a recording."
    parser = _command(commands, "denoise", about, ["holter.edf", "ecg.csv method=wpt-hht", "experiment=comparison"])
    _add_settings(parser, "denoise", "PATH...", "the recordings")
    parser.add_argument("--data", type=_path, metavar="DIR", help=f"for experiment=comparison, {_DATA_HELP}")
    _add_out(parser, "out/denoised")
    _add_reading(parser)


def _add_explain(commands: Any) -> None:
    about = "Draw each step of the method for a segment of a recording."
    parser = _command(commands, "explain", about, ["holter.edf --lead II start_s=10 seconds=6"])
    _add_settings(parser, "explain", "PATH...", "the recordings")
    _add_out(parser, "out/explained")
    _add_reading(parser)
    _add_model(parser)


def _add_settings(parser: _Parser, name: str, paths: str = "", about_paths: str = "") -> None:
    parser.usage = " ".join(filter(None, ["%(prog)s", paths, "[options] [key=value...]"]))
    about = f"settings, which --settings lists (conf/{name}.yaml)"
    metavar = ", ".join(filter(None, [paths.strip("[.]"), "key=value"]))
    parser.add_argument("words", nargs="*", metavar=metavar, help=f"{about_paths}; {about}" if paths else about)
    parser.add_argument("-m", "--multirun", action="store_true", help="run each of the values in key=a,b, and compare")
    parser.add_argument(
        "--settings", dest="show_settings", action="store_true", help="show the settings and choices, and exit"
    )


def _add_out(parser: _Parser, default: str | None) -> None:
    about = f"where to write (default: {default or 'a new folder under runs/'})"
    parser.add_argument("--out", type=_path, default=default, metavar="DIR", help=about)


def _add_reading(parser: _Parser) -> None:
    parser.add_argument("--fs", type=_rate, metavar="HZ", help="the sampling rate, where the file gives none")
    parser.add_argument(
        "--lead", action="append", metavar="NAME", help="a lead to use; repeatable (default: every ECG)"
    )
    _add_encoding(parser)


def _add_encoding(parser: _Parser) -> None:
    about = "of a recording in a text file, such as cp1251 (default: detected)"
    parser.add_argument("--encoding", type=_encoding, metavar="NAME", help=about)


def _add_model(parser: _Parser) -> None:
    parser.add_argument(
        "--model", type=_path, metavar="DIR", help="a folder made by train or adapt (default: the shipped model)"
    )


def _path(text: str) -> Path:
    if not text:  # an unset shell variable would otherwise mean the current folder
        raise argparse.ArgumentTypeError("the path is empty")
    return Path(text)


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1; got {text!r}")
    return int(text)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > LAST_PORT:
        raise argparse.ArgumentTypeError(f"must be a whole number up to {LAST_PORT}; got {text!r}")
    return int(text)


def _rate(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a number of Hz, such as 360; got {text!r}") from None


def _window(text: str) -> float | str:
    if text == EACH_MARKER:
        return text
    with suppress(ValueError):
        if SHORTEST_WINDOW_S <= float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"must be seconds from {SHORTEST_WINDOW_S:g} up, or {EACH_MARKER}; got {text!r}")


def _encoding(text: str) -> str:
    try:
        "".encode(text)
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError(f"must name a text encoding, such as utf-8 or cp1252; got {text!r}") from None
    return text


def check_fs_flag(fs: float | None) -> None:
    """Refuse a --fs that no recording can have. Unlike parsing, this loads NumPy."""
    from beatprint.core.recording import check_fs

    try:
        if fs is not None:
            check_fs(fs)
    except BeatprintError as error:
        raise UsageError(f"--{error}") from None


def _is_setting(word: str) -> bool:
    """A file's name may hold an equals sign too."""
    return bool(_SETTING.match(word)) and not (os.path.lexists(word) or os.path.lexists(f"{word}.hea"))
