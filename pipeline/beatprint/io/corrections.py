"""Read and write ``corrections.csv``: a person's answers, one a row, in the order given."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from beatprint.core.answers import LABEL_OF_WORD, SCOPES, Answer, make_answer
from beatprint.core.errors import BeatprintError
from beatprint.core.text_safety import printable
from beatprint.io.atomic import atomic_file
from beatprint.io.formats.source import UnreadableError

CORRECTIONS_FILE = "corrections.csv"
_COLUMNS = ("sample", "label", "scope", "stop")
_IN_SECONDS = {"sample": "time_s", "stop": "stop_s"}  # what a person may write in their place
_KNOWN_COLUMNS = {*_COLUMNS, *_IN_SECONDS.values()}
_DELIMITERS = ",;\t|"
_EMPTY_LINE = re.compile(rf'[\s"{_DELIMITERS}]*(sep=.*)?', re.IGNORECASE)  # or Excel's note of the delimiter
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def read_corrections(path: Path, samples: int, fs: float) -> tuple[Answer, ...]:
    """Read the answers about a signal that is `samples` long. A row without a label is an error, unless it is blank."""
    titles, lines = _read_lines(path)
    if not lines:
        return ()
    delimiter = max(_DELIMITERS, key=lines[0].count)
    rows = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    answers = []
    try:
        headings = _check_headings(next(rows))
        for row in rows:
            if any(cell.strip() for cell in row[len(headings) :]):
                raise BeatprintError("has more cells than there are headings")
            if any(cell.strip() for cell in row):
                answers.append(_parse(dict(zip(headings, row, strict=False)), samples, fs))
    except (BeatprintError, csv.Error) as error:
        raise BeatprintError(printable(f"{path}, line {len(titles) + rows.line_num}: {error}")) from None
    return tuple(answers)


def write_corrections(answers: Sequence[Answer], path: Path) -> None:
    """Write the answers, whole or not at all, with any title and the cells of any columns that a person added."""
    titles = _read_lines(path)[0] if path.exists() else []
    own_columns = dict.fromkeys(heading for answer in answers for heading, _ in answer.remarks)
    with atomic_file(path) as staging, staging.open("w", encoding="utf-8", newline="") as stream:
        stream.writelines(f"{title}\n" for title in titles if not _EMPTY_LINE.fullmatch(title))
        writer = csv.DictWriter(stream, [*_COLUMNS, *own_columns], lineterminator="\n")
        writer.writeheader()
        for answer in answers:
            cells = (answer.sample, answer.label, "family" if answer.whole_family else "", answer.stop)
            writer.writerow(dict(zip(_COLUMNS, cells, strict=True)) | dict(answer.remarks))


def _read_lines(path: Path) -> tuple[list[str], list[str]]:
    """Return the lines above the table, and the table's own. An answer is never taken for a title."""
    from beatprint.io.formats.text.decoding import open_lines

    try:
        with open_lines(path, None) as (_, batches):
            lines = list(chain.from_iterable(batches))
    except OSError as error:
        raise BeatprintError(printable(f"{path}: cannot be read: {error.strerror or error}")) from None
    except UnreadableError:
        raise BeatprintError(printable(f"{path}: is not a table of text; save it as CSV")) from None
    for number, line in enumerate(lines):
        cells = {cell.strip('" ').lower() for cell in re.split(f"[{_DELIMITERS}]", line)}
        if cells & {"label", *LABEL_OF_WORD}:
            return lines[:number], lines[number:]
    return [], [] if all(map(_EMPTY_LINE.fullmatch, lines)) else lines


def _check_headings(row: list[str]) -> list[str]:
    headings: list[str] = []
    for number, cell in enumerate(row, 1):
        plain = cell.strip().lower()
        heading = plain if plain in _KNOWN_COLUMNS else cell
        headings.append(f"{heading} ({number})".strip() if heading in headings else heading)
    if "label" not in headings or not {"sample", "time_s"} & set(headings):
        raise BeatprintError("the first line must name the columns: label, and sample or time_s")
    return headings


def _parse(cells: dict[str, str], samples: int, fs: float) -> Answer:
    scope = cells.get("scope", "").strip().lower()
    if scope and scope not in SCOPES:
        raise BeatprintError(f"scope must be beat, family or empty; got {scope!r:.40}")
    sample = _position(cells, "sample", fs)
    if sample is None:
        raise BeatprintError("has neither a sample nor a time_s")
    stop = _position(cells, "stop", fs)
    answer = make_answer(sample, cells.get("label", ""), samples, whole_family=scope == "family", stop=stop)
    return replace(answer, remarks=tuple(cell for cell in cells.items() if cell[0] not in _KNOWN_COLUMNS))


def _position(cells: dict[str, str], column: str, fs: float) -> float | None:
    in_samples = cells.get(column, "").strip()
    in_seconds = cells.get(_IN_SECONDS[column], "").strip()
    if not (in_samples or in_seconds):
        return None
    if _THOUSANDS.fullmatch(in_samples):
        raise BeatprintError(f"{in_samples!r} may have decimals or a mark of thousands; write the digits alone")
    try:
        position = float(in_samples.replace(",", ".")) if in_samples else float(in_seconds.replace(",", ".")) * fs
    except ValueError:
        position = math.nan
    if not math.isfinite(position):
        raise BeatprintError(f"{in_samples or in_seconds!r:.40} is not a number")
    return position if in_samples and position % 1 else round(position)
