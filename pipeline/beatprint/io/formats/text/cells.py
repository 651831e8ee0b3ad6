"""Numbers and clock times, as devices and spreadsheets spell them."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, time

import numpy as np

from beatprint.core.recording import DAY_S
from beatprint.io.channel_names import is_unit
from beatprint.io.formats.source import time_of_day

_MAX_LENGTH = 80
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SIGNS = str.maketrans("−–‐٫’", "---.'", "٬")
_MISSING = re.compile(r"[-+]?(nan|inf(inity)?)|n/?a|nat|null|none|nil|missing|<na>|#[\w/]+[!?]|#n/[av]|[-!?.*#]*", re.I)
_PLAIN = re.compile(r"[-+]?(\d+([.,]\d+|\.)?|[.,]\d+)(e[-+]?\d+)?", re.I)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_LABELLED = re.compile(r"(>?[^\W\d][\w ]*[:=] *)?([-+]?[\d.,]+)( ?[^\W\d_]+)?")  # such as ECG:512, or 0.2 mV
_SECONDS = re.compile(r"\d\d\.\d+Z?")
_CLOCK = re.compile(
    r"(?P<before>[^:]*?)(?<![\d:.])(?P<fields>\d+:\d\d?(?::\d{1,3}){0,2})(?P<fraction>[.,]\d+)?"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?:z|utc|gmt)? ?(?P<zone>[-+]\d\d:?(?:\d\d)?)?(?P<after> [\w /.-]*)?",
    re.I,
)


def strip_cell(cell: str) -> str:
    """A cell without padding, quotes, typographic signs, or the wrapping of a printed Python value."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    cell = cell.strip().removeprefix("b'").strip("'\"[] \t").removesuffix("\\n").removesuffix("\\r")
    return cell if cell.startswith("(") and cell.endswith(")") else cell.strip("()")


def is_comment(line: str) -> bool:
    """Whether a line is marked as a comment, unlike a spreadsheet's #N/A."""
    return line.startswith(("#", "%", "//")) and not re.match(r"#[A-Z/0]+[!?]|#N/A|#NV", line)


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or holds one of the usual signs of a missing value."""
    return bool(_MISSING.fullmatch(strip_cell(cell)))


def number(text: str, grouping: str = "") -> float:
    """The number in a bare cell, or NaN. A lone point or comma is a decimal mark unless it is `grouping`."""
    if len(text) > _MAX_LENGTH:
        return math.nan
    if text.endswith(("-", ")")):  # as accountants write negative numbers
        text = "-" + (text[1:-1] if text.startswith("(") else text[:-1])
    is_plain = _PLAIN.fullmatch(text)
    grouped = _GROUPED.fullmatch(text) if grouping or not is_plain else None
    if grouped and (grouped[1] == grouping or not is_plain):
        return float(text.replace(grouped[1], "").replace(",", "."))
    return float(text.replace(",", ".")) if is_plain else math.nan


def is_value(cell: str) -> bool:
    """Whether a cell holds a number or a time, in any form that a column may take."""
    text = strip_cell(cell)
    return len(text) <= _MAX_LENGTH and bool(
        not math.isnan(number(text)) or _label_and_unit(text) or _CLOCK.fullmatch(text)
    )


@dataclass(frozen=True)
class NumberColumn:
    """Numbers, perhaps each with the same label before it or unit after it."""

    grouping: str = ""
    label: str = ""
    unit: str = ""

    @property
    def is_plain(self) -> bool:
        """Whether `float` is right about every cell that it takes."""
        return self.grouping != "." and not self.label

    def parse(self, cell: str) -> float:
        """The cell's value, or NaN."""
        text = strip_cell(cell)
        if not text.startswith(self.label):
            return math.nan
        return number(text.removeprefix(self.label).removesuffix(self.unit).strip(), self.grouping)


@dataclass
class ClockColumn:
    """Times of day, with or without a date, as seconds from the first date's midnight. Cells are parsed in order."""

    is_plain = False
    days: dict[str, int] = field(default_factory=dict, init=False)
    minute: tuple[str, float] = field(default=("", math.nan), init=False)  # the last one seen, and its time

    def parse(self, cell: str) -> float:
        """The cell's time, or NaN."""
        minute, _, seconds = cell.rpartition(":")
        if not _SECONDS.fullmatch(seconds):
            return self._parse_whole(cell)
        if minute != self.minute[0]:
            self.minute = minute, self._parse_whole(f"{minute}:00.0")
        return self.minute[1] + float(seconds.rstrip("Z"))

    def _parse_whole(self, cell: str) -> float:
        match = _CLOCK.fullmatch(strip_cell(cell)) if len(cell) <= _MAX_LENGTH else None
        if not match:
            return math.nan
        day = match["before"] + (match["after"] or "")
        zone = (match["zone"] or "+00").replace(":", "")
        zone_hours = int(zone[:3])
        zone_minutes = int(zone[0] + (zone[3:] or "0"))
        zone_s = zone_hours * 3600 + zone_minutes * 60
        is_dated = len(day) > len("1.1.1")
        return self._day(day) * DAY_S + _time_of_day(match, is_dated) - zone_s

    def _day(self, text: str) -> int:
        if text not in self.days:
            # Of 01/02 and 02/01, the reading that lies nearer to the date before it.
            before = next(reversed(self.days), text)
            steps = [new - old for old, new in zip(_dates(before), _dates(text), strict=True) if old and new]
            is_next_day = re.findall(r"\d+", text) != re.findall(r"\d+", before)
            self.days[text] = self.days.get(before, 0) + min(steps, key=abs, default=int(is_next_day))
        return self.days[text]


Column = NumberColumn | ClockColumn


def column_of(cells: Sequence[str], other_marks: str = "") -> Column | None:
    """How to parse a column, judged by some of its cells; None for text. `other_marks` are the file's decimal marks."""
    texts = [strip_cell(cell)[: _MAX_LENGTH + 1] for cell in cells if not is_missing(cell)]
    if 2 * sum(not math.isnan(number(text)) for text in texts) >= len(texts):
        return NumberColumn(_grouping(texts, other_marks))
    if labels := Counter(filter(None, map(_label_and_unit, texts))).most_common(1):
        (label, unit), count = labels[0]
        if 3 * count >= len(texts):
            return NumberColumn("", label, unit)
    return ClockColumn() if 2 * sum(bool(_CLOCK.fullmatch(text)) for text in texts) > len(texts) else None


def stamped_time(text: str) -> time | None:
    """The time of day in a stamp. Without a date, one in the day's first hour is taken for the time elapsed."""
    match = _CLOCK.fullmatch(strip_cell(text)[:_MAX_LENGTH])
    if not match:
        return None
    is_dated = bool(re.search(r"\d", match["before"] + (match["after"] or "")))
    seconds = _time_of_day(match, is_dated)
    has_hours = match["fields"].count(":") > 1 or is_dated or match["half"]
    if not has_hours or (seconds < 3600 and not is_dated and not match["half"]):
        return None
    return time_of_day(f"{seconds // 3600:.0f}:{seconds // 60 % 60:.0f}:{seconds % 60:.6f}")


def parse_all(column: Column, cells: Sequence[str]) -> np.ndarray:
    """The values of many cells."""
    if column.is_plain:
        with suppress(ValueError):
            return np.array([cell or "nan" for cell in cells], float)
        if isinstance(column, NumberColumn) and not column.grouping:
            with suppress(ValueError):
                return np.array([cell.replace(",", ".") or "nan" for cell in cells], float)
    known = {cell: column.parse(cell) for cell in dict.fromkeys(cells)}
    return np.array([known[cell] for cell in cells], float)


def _label_and_unit(text: str) -> tuple[str, str] | None:
    match = _LABELLED.fullmatch(text)
    if not match or not (match[1] or match[3]) or (match[3] and not is_unit(match[3])):
        return None
    return (match[1] or "").strip(), (match[3] or "").strip()


def _grouping(texts: list[str], other_marks: str) -> str:
    """The mark between thousands: 1,023 beside 987 is not a fraction, as that would be beside 987,000 or 0,98."""
    for mark, other in (",.", ".,"):
        marked = [text for text in texts if mark in text and not math.isnan(number(text))]
        if marked and all((match := _GROUPED.fullmatch(text)) and match[1] == mark for text in marked):
            hundreds = sum(bool(re.fullmatch(r"[-+]?\d{3}", text)) for text in texts)
            if hundreds > 2 or other in other_marks or any(text.count(mark) > 1 or other in text for text in marked):
                return mark
    return ""


def _time_of_day(match: re.Match[str], is_dated: bool) -> float:
    fields = match["fields"].split(":")
    fraction = float((match["fraction"] or "0").replace(",", "."))
    if len(fields) == 4 or (len(fields) == 3 and len(fields[2]) == 3):  # milliseconds after a colon
        fraction = int(fields.pop()) / 1000
    elif len(fields) == 2 and not match["fraction"] and (is_dated or match["half"]):
        fields.append("0")
    hours, minutes, seconds = map(int, ["0", *fields][-3:])
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"][0] in "pP")
    return hours * 3600 + minutes * 60 + seconds + fraction


def _dates(text: str) -> list[int]:
    """A date's day number if it is read as year-month-day, day-month-year and month-day-year; 0 where it cannot be."""
    words = re.findall(rf"\d+|{'|'.join(_MONTHS)}", text.lower())
    parts = [_MONTHS.index(word) + 1 if word in _MONTHS else int(word) for word in words]
    readings = [0, 0, 0]
    for reading, order in enumerate(((0, 1, 2), (2, 1, 0), (2, 0, 1))):
        with suppress(ValueError, IndexError, OverflowError):
            year, month, day = (parts[index] for index in order)
            readings[reading] = date(year if year > 99 else 2000 + year, month, day).toordinal()
    return readings
