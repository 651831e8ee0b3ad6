"""How the lines of a file split into cells."""

import csv
import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from beatprint.io.channel_names import is_known, is_unit
from beatprint.io.formats.text.cells import is_missing, is_value

SPACES = " "
SEPARATORS = (",", "\t", ";", "|", SPACES)

_CLOCK_ROWS = 200
_MONITOR_STAMP = re.compile(r"^(\d\d:\d\d:\d\d[.:]\d{1,3}) ?-> ?")  # of Arduino's serial monitor
_SPACED_LABEL = re.compile(r"(?<!\S)([^\W\d]\w{0,30}) ?([:=]) +(?=[-\d])")
_DATE_AND_SPACE = re.compile(r"(?<!\S)(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}) (?=\d\d?:)")
_DECIMAL_COMMA = re.compile(r"(\d),(\d+)")
_COMMA_NUMBERS = re.compile(r"[-−+]?\d+(,\d+([eE][-+]?\d+)?)?(,[-−+]?\d+,\d+)*")


@dataclass(frozen=True)
class Dialect:
    """`joins_commas` is for files in which a bare comma is the decimal mark as well as the separator."""

    separator: str
    joins_commas: bool = False

    def split(self, line: str) -> list[str]:
        """The cells of a line."""
        if line.startswith('"') and line.count('"') == 2 and line.rstrip().endswith('"'):
            line = line.rstrip()[1:-1]  # a spreadsheet that took the whole line for one cell
        if self.joins_commas:
            line = _DECIMAL_COMMA.sub(r"\1.\2", line)
        if "->" in line:
            line = _MONITOR_STAMP.sub(rf"\1{self.separator}", line)
        if self.separator == SPACES and (":" in line or "=" in line):
            line = _DATE_AND_SPACE.sub(r"\1T", _SPACED_LABEL.sub(r"\1\2", line))
        if '"' in line:
            with suppress(csv.Error):
                trimmed = line.strip() if self.separator == SPACES else line
                return next(csv.reader([trimmed], delimiter=self.separator, skipinitialspace=True))
        return line.split() if self.separator == SPACES else line.split(self.separator)


def find_dialect(lines: list[str], probes: list[str]) -> Dialect:
    """The dialect that finds most values, and least else, in `probes`: a choice of `lines` that mostly holds data."""

    def merit(separator: str) -> tuple[int, int]:
        cells = [cell for line in probes for cell in Dialect(separator).split(line) if not is_missing(cell)]
        # A space between thousands is rare, and a space between two numbers is not.
        values = sum(
            is_value(cell) and not (separator != SPACES and re.fullmatch(r"\d+( \d+)+", cell)) for cell in cells
        )
        return values, values - len(cells)

    present = [mark for mark in SEPARATORS if 2 * sum(mark in line.strip(" ") for line in probes) > len(probes)]
    unambiguous = [mark for mark in present if mark in "\t;"]
    separator = max(unambiguous or present or [","], key=merit)
    if separator != "," and merit(",") > merit(separator) and not _are_fractions(probes, separator):
        separator = ","
    return Dialect(separator, separator == "," and _commas_are_decimal(lines))


def _are_fractions(probes: list[str], separator: str) -> bool:
    """Whether lines such as ``0,5;`` are whole cells as they are."""
    cells = [cell for line in probes for cell in Dialect(separator).split(line)]
    return separator != SPACES and sum(is_value(cell) or is_missing(cell) for cell in cells) > 0.9 * len(cells)


def _commas_are_decimal(lines: list[str]) -> bool:
    """Whether ``-12,034`` is one number and not two."""
    lines = [line.strip().strip('"') for line in lines]
    numeric = [index for index, line in enumerate(lines) if _COMMA_NUMBERS.fullmatch(line)]
    if 2 * len(numeric) <= sum(map(bool, lines)):
        return False
    rows = [row for index in numeric if len(row := lines[index].split(",")) > 1]
    heading = [cell for cell in lines[numeric[0] - 1].split(",") if cell] if numeric[0] else []
    if not rows:
        return False
    names_each_cell = len(heading) == len(rows[-1]) and is_known(heading[0]) and not is_unit(heading[-1])
    if names_each_cell or _is_clock_and_value(rows[-_CLOCK_ROWS:]):
        return False
    return _look_like_fractions(rows)


def _is_clock_and_value(rows: list[list[str]]) -> bool:
    """Whether the first of two cells keeps rising."""
    firsts = [row[0] for row in rows]
    never_falls = all(len(old) < len(new) or old <= new for old, new in pairwise(firsts))
    return len(rows[-1]) == 2 and never_falls and len(set(firsts)) >= 3


def _look_like_fractions(rows: list[list[str]]) -> bool:
    """Whether the last cells have a trait that only the digits after a decimal mark have."""
    wholes = [row[-2] for row in rows]
    fractions = [row[-1] for row in rows]
    is_padded = any(re.match(r"[-−]?0\d", text) for text in wholes)
    leading_zeros = sum(bool(re.match(r"0\d", text)) for text in fractions)
    has_leading_zeros = not is_padded and leading_zeros > 0.01 * len(rows)
    is_any_digit = {len(text) for text in fractions} == {1} and len(set(fractions)) >= 9
    has_negative_zero = any(text in ("-0", "−0") for text in wholes)
    return has_leading_zeros or is_any_digit or has_negative_zero or _carries(rows)


def _carries(rows: list[list[str]]) -> bool:
    """Whether the last cell overflows into the one before it, as 1,98 does into 2,01."""
    pairs = [(float(row[-2].lstrip("-−+")), float(f"0.{row[-1]}")) for row in rows if row[-1].isdecimal()]
    steps = [(new[0] - old[0], new[1] - old[1]) for old, new in pairwise(pairs) if new[0] != old[0]]
    return len(steps) > 3 and sum(abs(whole + part) < abs(part) for whole, part in steps) > len(steps) / 2
