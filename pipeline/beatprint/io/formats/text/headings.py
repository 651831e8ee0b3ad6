"""The name and unit of each column, from the lines above the samples. Titles and people's names are left there."""

import json
import re
from contextlib import suppress
from typing import NamedTuple

from beatprint.io.channel_names import (
    ECG_WORDS,
    Meaning,
    fold,
    is_known,
    is_unit,
    meaning,
    millivolts_per,
    seconds_per,
    split_unit,
)
from beatprint.io.formats.text.cells import NumberColumn, is_value
from beatprint.io.formats.text.dialect import SEPARATORS, SPACES, Dialect
from beatprint.io.formats.text.layout import Layout

_MAX_LENGTH, _MAX_LINE_LENGTH, _SEARCHED_LINES = 120, 40_000, 8
_PERSONAL = re.compile(r"(patient|subject|user|first|last|full|sur)?[ _]?(name|id)?|.*(birth|geburt|naissance|\bdob).*")
_NAMES_KEY = re.compile(r"channel ?(titles?|names?|labels?)|labels?|leads?|columns?|signals?|fields?")
_UNITS_KEY = re.compile(r"(\w+[ _])?units?([ _]?names?|_label)?|range")
_KEY = re.compile(r"([^\W\d][\w ]{0,30}?)\s*(?::=|[:=,;\t])\s*(.*)")


class Heading(NamedTuple):
    """What the file says of one column."""

    name: str = ""
    unit: str = ""
    sensor: str = ""


def find_headings(lines: list[str], layout: Layout) -> list[Heading]:
    """One heading for each column of the layout, from the lines above its first row."""
    lines = [text for line in lines if (text := re.sub(r"^(#+|%+|//) ?", "", line[:_MAX_LINE_LENGTH])).strip()]
    width = len(layout.columns)
    headings = _from_json(lines, width) or _from_channel_list(lines, layout) or _from_rows(lines, layout)
    names, units = _keyed(lines, _NAMES_KEY, layout), _keyed(lines, _UNITS_KEY, layout)
    shared_unit, lone_lead = _general(lines)
    signals = list(layout.signals)
    completed = []
    for index, (heading, column) in enumerate(zip(headings or [Heading()] * width, layout.columns, strict=True)):
        label, unit = (column.label.strip(">:= "), column.unit) if isinstance(column, NumberColumn) else ("", "")
        label, unit = heading_of(label).name, unit or heading_of(label).unit
        name = heading.name or label or names.get(index) or (lone_lead if signals == [index] else "")
        unit = heading.unit or unit or re.sub(r"^[-\d.,]+ +|^\*$", "", units.get(index, ""))
        is_voltage = index in signals and meaning(name) not in (Meaning.TIME, Meaning.COUNTER)
        completed.append(Heading(name, unit or (shared_unit if is_voltage else ""), heading.sensor))
    return completed


def heading_of(text: str) -> Heading:
    """The name and the unit in one cell."""
    return Heading(*split_unit(_tidy(text)))


def _tidy(cell: str) -> str:
    return " ".join(cell[:_MAX_LENGTH].split()).strip("'\" ")


def _from_json(lines: list[str], width: int) -> list[Heading] | None:
    """OpenSignals describes each device's columns, and the sensor on each analogue one."""
    for line in (line for line in lines if line.startswith("{")):
        with suppress(ValueError, TypeError, KeyError, AttributeError, RecursionError):
            headings = []
            for device in sorted(json.loads(line).values(), key=lambda device: device.get("position", 0)):
                sensors = dict(zip(device["label"], device["sensor"], strict=False))
                headings += [
                    Heading(_tidy(name), "", _tidy(sensors.get(name, "other")).replace("BIT", " "))
                    for name in device["column"]
                ]
            return (headings + [Heading()] * width)[:width]
    return None


def _from_channel_list(lines: list[str], layout: Layout) -> list[Heading] | None:
    """BIOPAC counts the channels, and then gives each a line for its name and a line for its unit."""
    for at, line in enumerate(lines):
        if match := re.fullmatch(r"(\d{1,3}) channels?\W*", line):
            count, below = int(match[1]), [_tidy(text.strip(",;\t")) for text in lines[at + 1 :]]
            if len(below) >= 2 * count and count <= len(layout.columns) and is_unit(below[1] if count else ""):
                time = [heading_of(below[-1].split()[0].split(",")[0]) if below[-1] else Heading()]
                rows = _from_rows(lines[at + 1 + 2 * count :], layout) or time
                listed = [Heading(*below[2 * index : 2 * index + 2]) for index in range(count)]
                headings = rows[: layout.clock == 0] + listed + [Heading()] * len(layout.columns)
                return headings[: len(layout.columns)]
    return None


def _from_rows(lines: list[str], layout: Layout) -> list[Heading] | None:
    """The nearest row of names that we know, or else the nearest that fits, with the rows of units below it."""
    rows = [row for line in lines[-_SEARCHED_LINES:] if (row := _aligned(line, layout))]
    named = [at for at, row in enumerate(rows) if not all(is_unit(cell) or is_value(cell) for cell in row if cell)]
    known = [at for at in named if any(is_known(cell) for cell in rows[at] if cell)]
    if not known and named and rows[named[-1]] != _aligned(lines[-1], layout) and named[-1] == len(rows) - 1:
        named = []
    candidates = known or [at for at in named if not _may_be_a_person(rows[at])]
    top = candidates[-1] if candidates else len(rows) - 1
    if not rows or (not candidates and top in named) or (not candidates and not any(map(is_unit, rows[top]))):
        return None
    headings = [heading_of(cell) for cell in rows[top]]
    for row in rows[top + 1 :] or rows[max(top - 1, 0) : top]:
        units = [cell.strip("()[]") if is_unit(cell) else "" for cell in row]
        headings = [
            old._replace(unit=unit) if unit and not (millivolts_per(old.unit) or seconds_per(old.unit)) else old
            for old, unit in zip(headings, units, strict=True)
        ]
    if top and len(headings) > 1:  # a name that is written over two rows
        headings = [old._replace(sensor=above) for old, above in zip(headings, rows[top - 1], strict=True)]
    return [_without_title(headings[0])] if len(headings) == 1 else headings


def _aligned(line: str, layout: Layout) -> list[str] | None:
    """A line's cells, if it has one for each column and is not a key with its value."""
    width, own = len(layout.columns), layout.dialect.separator
    cells = _cells(line, own)
    filled = max((index + 1 for index, cell in enumerate(cells) if cell), default=0)
    is_one_column = not layout.clocks and layout.signals == (0,)
    if not filled or _is_key(cells, line) or (is_one_column and filled > 1 and not is_known(cells[0])):
        return None
    is_short = len(cells) == width - 1 and layout.clock == 0 and is_known(cells[0])
    if is_short and (1 in layout.clocks or not _names_a_clock(cells[0])) and (width > 2 or " " not in cells[0]):
        return ["", *cells]  # R does not name the column of row numbers
    is_longer = 1 < width < filled and own != SPACES and any(map(is_known, cells[:width]))  # seldom filled columns
    if filled <= width <= len(cells) or 1 < filled == width - 1 or is_longer:
        return (cells + [""] * width)[:width]
    others = (_cells(line, separator) for separator in SEPARATORS if width > 1)
    return next((row for row in others if len(row) == width and is_known(row[0]) and not _is_key(row, line)), None)


def _cells(line: str, separator: str) -> list[str]:
    return [_tidy(cell) for cell in (_words(line) if separator == SPACES else Dialect(separator).split(line))]


def _names_a_clock(cell: str) -> bool:
    return meaning(*split_unit(cell)) in (Meaning.TIME, Meaning.COUNTER)


def _words(line: str) -> list[str]:
    """Headings that are set apart by spaces, though they may hold one."""
    if re.search(r"\S\s{2,}\S|\t", line.strip()) and not re.search(r"\S \S+ \S+ \S", line):
        return re.split(r"\s{2,}|\t", line.strip())
    return re.findall(r""""[^"]*"|'[^']*'|(?:(?i:lead|elapsed) )?\S+(?: [(\[][^\s)\]]*[)\]]| #)?""", line)


def _is_key(cells: list[str], line: str) -> bool:
    first = fold(cells[0])
    if seconds_per(split_unit(cells[0])[1]) and not re.search(r"\d ?\w+$", first) and not any(map(is_value, cells)):
        return False
    is_pair = sum(map(bool, cells)) == 2 and len(cells) > 1 and bool(cells[0] and cells[1])
    is_personal = is_pair and bool(_PERSONAL.fullmatch(first)) and not is_known(cells[1])
    has_value = is_pair and (is_value(cells[1]) or bool(re.match(r"\d[\d.,-]+ ", cells[1])))
    is_listing = bool(_UNITS_KEY.fullmatch(first) or first == "lead") and is_pair
    return (
        has_value
        or is_personal
        or is_listing
        or bool(re.match(r"[^\W\d][\w ()]*(=|:(\s|=|$))", cells[0]))
        or "sep=" in line[:6]
    )


def _may_be_a_person(row: list[str]) -> bool:
    words = [word for cell in row for word in cell.split()]
    is_capitalised = all(re.fullmatch(r"[^\W\d_a-z][^\W\d_]+\W?|\w\.|[\d./-]{6,}", word) for word in words)
    return len(row) == 1 or not all(row[1:]) or (len(row) <= 3 and is_capitalised)


def _without_title(heading: Heading) -> Heading:
    """Over a single column a heading cannot be told from a title, so only words that we know are kept."""
    words = re.split(r"[ _]", heading.name)
    kept = [word for word in words if is_known(word) or fold(word) == "lead" or re.fullmatch(r"\d\d?", word)]
    return heading if kept == words else heading._replace(name=" ".join(word for word in kept if not word.isdigit()))


def _keyed(lines: list[str], key: re.Pattern[str], layout: Layout) -> dict[int, str]:
    """A line such as ``ChannelTitle= ECG Pulse``, which has an entry for each column, or for each but the clock."""
    entries: dict[int, str] = {}
    for line in lines:
        if (match := _KEY.fullmatch(line.strip())) and key.fullmatch(fold(match[1])):
            separator = next((mark for mark in SEPARATORS if mark in match[2]), ",")
            cells = [_tidy(cell) for cell in match[2].strip("[],;\t").split(separator)]
            for listed in (cells, [_tidy(match[2])]):
                for columns in (list(layout.signals), list(range(len(layout.columns)))):
                    if len(listed) == len(columns) and not all(map(str.isdigit, listed)):
                        entries |= {at: cell for at, cell in zip(columns, listed, strict=True) if cell != "*"}
    return entries


def _general(lines: list[str]) -> tuple[str, str]:
    """The unit and the lead that metadata give under a key in any language, as an Apple Watch does."""
    pairs = (re.split(r"[,;:=\t]+", line[:_MAX_LENGTH].strip(",;\t ")) for line in lines)
    values = [_tidy(pair[1]) for pair in pairs if len(pair) == 2]
    units = {value for value in values if millivolts_per(value) and len(value) > 1}
    leads = [value for value in values if meaning(value) is Meaning.ECG and not ECG_WORDS.search(fold(value))]
    return units.pop() if len(units) == 1 else "", leads[0] if leads else ""
