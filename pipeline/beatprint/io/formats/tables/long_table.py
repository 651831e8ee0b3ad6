"""Long tables, in which the rows take turns between channels and a column says whose each row is."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from beatprint.core.recording import MAX_LEADS
from beatprint.io.channel_names import (
    NOT_SAMPLES,
    ChannelType,
    channel_type,
    is_known,
    is_unit,
    normalise_text,
    split_unit,
)
from beatprint.io.formats.tables.table import Heading, Table
from beatprint.io.formats.tables.timestamps import clock_columns

_LEAD_HEADING = re.compile(r"lead|ableitung|derivation|derivacion|отведение|导联")
_CHANNEL_HEADING = re.compile(
    rf"(channel|chan|ch|kanal|canal|canale|канал|通道|{_LEAD_HEADING.pattern})"
    r"[ _.-]?(id|no|nr|num|number|index|idx|name|label|#)?"
)
_MIN_CHANNEL_ROWS = 4  # on average
_MIN_LABELLED_SHARE = 0.9
_MIN_TURNS = 20
_MAX_JUMP_RATIO = 0.6  # of the step to a channel's own last sample, against the step from the row above


@dataclass(frozen=True)
class ChannelRows:
    """The rows of one channel, as a table of their own."""

    name: str
    unit: str
    sensor: str
    table: Table


def split_long_table(table: Table) -> list[ChannelRows]:
    """Return each channel's rows, without the columns of channels and of row numbers. Nothing for any other table."""
    top = table.top()
    clocks = clock_columns(table)
    column = _channel_column(table, top, clocks)
    if column is None:
        return []
    headings = table.headings
    row_numbers = [clock for clock in clocks if (np.diff(top[:, clock]) == 1).all() and not headings[clock].unit]
    holds_leads = bool(_LEAD_HEADING.match(normalise_text(headings[column].name)))
    channels = []
    for code in _codes(table, column):
        name = headings[column].texts.get(code, f"channel {code:g}")
        rows = Table(_rows_of(table, column, code, [column, *row_numbers]), headings)
        rows.headings = [
            heading if filled else Heading() for heading, filled in zip(headings, rows.filled, strict=True)
        ]
        # Any other text may be a person's name.
        is_safe = is_known(name) or bool(re.fullmatch(r"[A-Za-z]{1,3}[ _-]?\d{0,3}", name))
        name, unit = split_unit(name) if is_safe else ("", "")
        unit = unit or _unit_of(top[top[:, column] == code], headings)
        channels.append(ChannelRows(name, unit, "ECG" if holds_leads else name, rows))
    return channels


def is_channel_heading(name: str) -> bool:
    """Whether a heading says that the names or numbers of channels stand below it."""
    return bool(_CHANNEL_HEADING.fullmatch(normalise_text(name)))


def _channel_column(table: Table, top: np.ndarray, clocks: list[int]) -> int | None:
    """The column that tells the channel: by its heading, by the names in it, or by what it does to the signal."""
    values = [
        column
        for column, heading in enumerate(table.headings)
        if column not in clocks and heading.type not in NOT_SAMPLES and table.filled[column]
    ]
    by_signal = None
    for column, heading in enumerate(table.headings):
        samples = [other for other in values if other != column]
        if not samples or not _may_hold_codes(top[:, column]) or len(heading.texts) > MAX_LEADS:
            continue
        if is_channel_heading(heading.name) or (heading.is_text and _name_leads(heading.texts.values())):
            count = len(_codes(table, column))
            if 1 < count <= min(MAX_LEADS, table.rows / _MIN_CHANNEL_ROWS) and not _are_episodes(table, column, clocks):
                return column
        elif by_signal is None and _takes_turns(top[:, column], top[:, samples[0]], top[:, samples[-1]]):
            by_signal = column if len(_codes(table, column)) <= MAX_LEADS else None
    return by_signal


def _may_hold_codes(values: np.ndarray) -> bool:
    present = values[np.isfinite(values)]
    is_filled = len(present) >= _MIN_LABELLED_SHARE * len(values)
    return is_filled and bool((present == np.rint(present)).all()) and len(np.unique(present)) <= MAX_LEADS


def _name_leads(names: Iterable[str]) -> bool:
    return any(channel_type(*split_unit(name)) is ChannelType.ECG for name in names)


def _are_episodes(table: Table, column: int, clocks: list[int]) -> bool:
    """Whether each label has one turn while time runs on, as with ``ecg_rest`` followed by ``ecg_walk``."""
    turns = 0
    runs_on = ~(np.diff(table.top()[:, clocks], axis=0) == 1).all(axis=0)  # row numbers run on in any case
    for block in table.blocks():
        turns += int(np.count_nonzero(np.abs(np.diff(block[:, column])) > 0))
        runs_on &= ~(np.diff(block[:, clocks], axis=0) < 0).any(axis=0)
    return bool(runs_on.any()) and turns < len(_codes(table, column))


def _takes_turns(codes: np.ndarray, firsts: np.ndarray, lasts: np.ndarray) -> bool:
    """Whether, where the code changes, a row's first value goes on from the last with its code and not from above."""
    by_code = np.argsort(codes, kind="stable")
    row = by_code[1:]
    own_last = by_code[:-1]
    is_turn = (codes[row] == codes[own_last]) & (row - own_last > 1)
    row = row[is_turn]
    own_last = own_last[is_turn]
    jumps = np.abs(np.column_stack([firsts[row] - lasts[own_last], firsts[row] - lasts[row - 1]]))
    jumps = jumps[np.isfinite(jumps).all(axis=1)]
    if len(jumps) < _MIN_TURNS or not _follow_a_round(codes):
        return False
    from_own, from_above = jumps.mean(axis=0)
    return bool(from_own < _MAX_JUMP_RATIO * from_above)


def _follow_a_round(codes: np.ndarray) -> bool:
    """Whether each code is nearly always followed by the same other one, which a signal's own values are not."""
    turns = codes[np.isfinite(codes)]
    turns = turns[np.diff(turns, prepend=np.nan) != 0]
    pairs, counts = np.unique(np.column_stack([turns[:-1], turns[1:]]), axis=0, return_counts=True)
    usual = sum(counts[pairs[:, 0] == code].max() for code in np.unique(pairs[:, 0]))
    return bool(usual >= _MIN_LABELLED_SHARE * counts.sum())


def _codes(table: Table, column: int) -> list[float]:
    """The distinct values of a column in the order of their first rows; the search ends when there are too many."""
    codes: dict[float, None] = {}
    for block in table.blocks():
        values = block[:, column]
        codes |= dict.fromkeys(values[np.isfinite(values)].tolist())
        if len(codes) > MAX_LEADS:
            break
    return list(codes)


def _rows_of(table: Table, column: int, code: float, emptied: list[int]) -> Iterator[np.ndarray]:
    for block in table.blocks():
        rows = block[block[:, column] == code]
        rows[:, emptied] = np.nan
        yield rows


def _unit_of(rows: np.ndarray, headings: list[Heading]) -> str:
    """The unit in a column of text that holds nothing but units."""
    for heading, code in zip(headings, rows[0] if len(rows) else (), strict=False):
        if code in heading.texts and all(map(is_unit, heading.texts.values())):
            return heading.texts[code]
    return ""
