"""The name and unit of each column, from the lines above the samples. Titles and people's names are left there."""

import json
import re
from contextlib import suppress

from beatprint.io.channel_names import (
    ECG_WORDS,
    ChannelType,
    channel_type,
    is_known,
    is_unit,
    millivolts_per,
    normalise_text,
    seconds_per,
    split_unit,
)
from beatprint.io.formats.tables.table import Heading
from beatprint.io.formats.text.cells import Column, NumberColumn, is_value
from beatprint.io.formats.text.dialect import SEPARATORS, SPACES, Dialect
from beatprint.io.formats.text.layout import Layout

_MAX_LENGTH = 120
_MAX_LINE_LENGTH = 40_000
_SEARCHED_LINES = 8
_COMMENT_MARK = re.compile(r"^(#+|%+|//) ?")
_PERSONAL = re.compile(r"(patient|subject|user|first|last|full|sur)?[ _]?(name|id)?|.*(birth|geburt|naissance|\bdob).*")
_NAMES_KEY = re.compile(r"channel ?(titles?|names?|labels?)|labels?|leads?|columns?|signals?|fields?")
_UNITS_KEY = re.compile(r"(\w+[ _])?units?([ _]?names?|_label)?|range")
_KEY = re.compile(r"([^\W\d][\w ]{0,30}?)\s*(?::=|[:=,;\t])\s*(.*)")


def find_headings(lines: list[str], layout: Layout) -> list[Heading]:
    """One heading for each column of the layout, from the lines above its first row."""
    uncommented = (_COMMENT_MARK.sub("", line[:_MAX_LINE_LENGTH]) for line in lines)
    lines = [line for line in uncommented if line.strip()]
    width = len(layout.columns)
    headings = _from_json(lines, width) or _from_channel_list(lines, layout) or _from_rows(lines, layout)
    listed_names = _keyed(lines, _NAMES_KEY, layout)
    listed_units = _keyed(lines, _UNITS_KEY, layout)
    shared_unit, lone_lead = _general(lines)
    completed = []
    for index, heading in enumerate(headings or [Heading()] * width):
        in_cells = _heading_in_cells(layout.columns[index])
        name = heading.name or in_cells.name or listed_names.get(index, "")
        if not name and layout.signals == (index,):
            name = lone_lead
        listed_unit = re.sub(r"^[-\d.,]+ +|^\*$", "", listed_units.get(index, ""))  # LabChart gives a range: 2.000 mV
        unit = heading.unit or in_cells.unit or listed_unit
        if not unit and index in layout.signals and channel_type(name) not in (ChannelType.TIME, ChannelType.COUNTER):
            unit = shared_unit
        completed.append(Heading(name, unit, heading.sensor))
    return completed


def _heading_in_cells(column: Column | None) -> Heading:
    """The name and the unit that cells such as ``ECG:512`` or ``0.2 mV`` repeat."""
    if not isinstance(column, NumberColumn):
        return Heading()
    label = heading_of(column.label.strip(">:= "))
    return Heading(label.name, column.unit or label.unit)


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
    width = len(layout.columns)
    for at, line in enumerate(lines):
        counted = re.fullmatch(r"(\d{1,3}) channels?\W*", line)
        count = int(counted[1]) if counted else 0
        if not 0 < count <= width:
            continue
        below = [_tidy(text.strip(",;\t")) for text in lines[at + 1 :]]
        if len(below) < 2 * count or not is_unit(below[1]):
            continue
        headings = [Heading(below[2 * index], below[2 * index + 1]) for index in range(count)]
        if layout.clock == 0:
            first_word = below[-1].split()[0].split(",")[0] if below[-1] else ""
            in_rows = _from_rows(lines[at + 1 + 2 * count :], layout)
            headings.insert(0, in_rows[0] if in_rows else heading_of(first_word))
        return (headings + [Heading()] * width)[:width]
    return None


def _from_rows(lines: list[str], layout: Layout) -> list[Heading] | None:
    """The headings in the row of names, with the units in the rows below it, or else in the row above."""
    rows = [row for line in lines[-_SEARCHED_LINES:] if (row := _aligned(line, layout))]
    top = _row_of_names(rows, touches_samples=rows[-1] == _aligned(lines[-1], layout)) if rows else None
    if top is None:
        return None
    headings = [heading_of(cell) for cell in rows[top]]
    for row in rows[top + 1 :] or rows[max(top - 1, 0) : top]:
        headings = list(map(_with_unit, headings, row))
    if len(headings) == 1:
        return [_without_title(headings[0])]
    if top:  # a name that is written over two rows
        headings = [heading._replace(sensor=above) for heading, above in zip(headings, rows[top - 1], strict=True)]
    return headings


def _row_of_names(rows: list[list[str]], touches_samples: bool) -> int | None:
    """The lowest row with a name that we know; else the lowest that is no person's name; else a last row of units."""
    last = len(rows) - 1
    named = [at for at, row in enumerate(rows) if not all(is_unit(cell) or is_value(cell) for cell in row if cell)]
    known = [at for at in named if any(is_known(cell) for cell in rows[at] if cell)]
    if known:
        return known[-1]
    if last in named and not touches_samples:
        named = []
    if impersonal := [at for at in named if not _may_be_a_person(rows[at])]:
        return impersonal[-1]
    return last if last not in named and any(map(is_unit, rows[last])) else None


def _with_unit(heading: Heading, cell: str) -> Heading:
    has_unit = millivolts_per(heading.unit) or seconds_per(heading.unit)
    unit = cell.strip("()[]") if is_unit(cell) else ""
    return heading._replace(unit=unit) if unit and not has_unit else heading


def _aligned(line: str, layout: Layout) -> list[str] | None:
    """A line's cells, if it has one for each column and is not a key with its value."""
    width = len(layout.columns)
    own = layout.dialect.separator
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
    return channel_type(*split_unit(cell)) in (ChannelType.TIME, ChannelType.COUNTER)


def _words(line: str) -> list[str]:
    """Headings that are set apart by spaces, though they may hold one."""
    if re.search(r"\S\s{2,}\S|\t", line.strip()) and not re.search(r"\S \S+ \S+ \S", line):
        return re.split(r"\s{2,}|\t", line.strip())
    return re.findall(r""""[^"]*"|'[^']*'|(?:(?i:lead|elapsed) )?\S+(?: [(\[][^\s)\]]*[)\]]| #)?""", line)


def _is_key(cells: list[str], line: str) -> bool:
    first = normalise_text(cells[0])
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
    kept = [word for word in words if is_known(word) or normalise_text(word) == "lead" or re.fullmatch(r"\d\d?", word)]
    return heading if kept == words else heading._replace(name=" ".join(word for word in kept if not word.isdigit()))


def _keyed(lines: list[str], key: re.Pattern[str], layout: Layout) -> dict[int, str]:
    """A line such as ``ChannelTitle= ECG Pulse``, which has an entry for each column, or for each but the clock."""
    entries: dict[int, str] = {}
    for line in lines:
        if (match := _KEY.fullmatch(line.strip())) and key.fullmatch(normalise_text(match[1])):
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
    leads = [
        value
        for value in values
        if channel_type(value) is ChannelType.ECG and not ECG_WORDS.search(normalise_text(value))
    ]
    return units.pop() if len(units) == 1 else "", leads[0] if leads else ""
