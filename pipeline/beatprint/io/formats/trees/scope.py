"""What the numbers and texts around an array say of it: its rate, its unit, its leads' names and the time of day."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import time
from numbers import Real
from typing import Any

import numpy as np

from beatprint.io.channel_names import (
    RATE_WORDS,
    ChannelType,
    channel_type,
    is_unit,
    seconds_per,
    split_words,
)
from beatprint.io.formats.source import same_rate
from beatprint.io.formats.tables.table import Heading
from beatprint.io.formats.text.metadata import MIN_VAGUE_FS, stated_rate, stated_start_time

NAME_KEY = re.compile(
    r"((ch|chan|channel|lead|sig|signal|col|column|var|variable) ?)?(names?|labels?|titles?)|leads?|channels?|columns"
)

_RATE_KEY = re.compile(rf"{RATE_WORDS}|\b(fsample|sr|sfq)\b|^hz$")
_VAGUE_RATE_KEY = re.compile(r"(rate|freq|frequency)( hz)?|hz")
_HEADER_KEY = re.compile(r"\b(head(er)?|hdr|info|meta\w*|param\w*|settings?|conf\w*|cfg|acq\w*|rec(ord\w*)?|device)\b")
_FILTER_KEY = re.compile(r"filt|notch|mains|stim")
_PERIOD_KEY = re.compile(r"(isi|dt|(sampl\w* |time )?(interval|period|step))(?: (\w+))?")
_UNIT_KEY = re.compile(r"(?:(.*) )?units?")
_SCALE_KEY = re.compile(r"\b(gain|scal\w+|lsb|resolution|sensitivity|factor)\b")
_MAX_BARE_PERIOD = 0.02  # a period without a unit is in seconds only if it is this short
_MAX_TEXT_LENGTH = 200
_MAX_ENTRIES = 500


@dataclass(frozen=True)
class Scope:
    """The entries of the structs around an array, with keys in plain words. The nearest struct comes first."""

    levels: tuple[dict[str, Any], ...] = ()

    def within(self, struct: Mapping[Any, Any]) -> "Scope":
        """The scope inside a struct. Its structs of metadata, such as a ``header``, count as the next level."""
        own = _entries(struct)
        of_metadata: dict[str, Any] = {}
        for key, child in own.items():
            if isinstance(child, Mapping) and all(_size(value) <= _MAX_ENTRIES for value in child.values()):
                owner = f"{key} " if _is_signal_name(key) else ""
                is_header = _HEADER_KEY.search(key) and not _FILTER_KEY.search(key)
                for name, value in _entries(child).items():
                    if is_header or not _VAGUE_RATE_KEY.fullmatch(name):  # elsewhere, `freq` may be anything's
                        of_metadata[owner + name] = value
        return Scope((own, of_metadata, *self.levels))

    def rate(self, keys: Iterable[str]) -> float | None:
        """The rate in Hz of arrays under these keys. An entry such as ``ecg_fs`` holds for its own signal alone."""
        own_words = {word for key in keys for word in split_words(key).split()}
        for level in self.levels:
            ranked: dict[int, list[float]] = {}
            for key, value in level.items():
                rate, other_words = _rate_in(key, value, level)
                signals = {word for word in other_words if _is_signal_name(word)}
                if rate and signals <= own_words:
                    ranked.setdefault(0 if signals else 2 if other_words else 1, []).append(rate)
            if ranked:
                rates = ranked[min(ranked)]
                return rates[0] if all(same_rate(rate, rates[0]) for rate in rates) else None
        return None

    def names(self, count: int) -> list[str]:
        """The names of so many columns; empty if they are not given."""
        for level in self.levels[:2]:
            for key, value in level.items():
                texts = _texts(value, NAME_KEY) if NAME_KEY.fullmatch(key) or key == "chanlocs" else []
                if len(texts) == count:
                    return texts
        return []

    def with_unit(self, heading: Heading, column: int = 0, count: int = 1) -> Heading:
        """The heading of one of so many columns with its unit, unless its numbers must first be scaled."""
        if heading.unit:
            return heading
        is_time = heading.type is ChannelType.TIME
        for level in self.levels:
            if not is_time and any(_SCALE_KEY.search(key) and _number(value) != 1 for key, value in level.items()):
                return heading
            for key, value in level.items():
                about = _UNIT_KEY.fullmatch(key)
                if not about or about[1] not in (None, "signal", "data", "value", "y", split_words(heading.name)):
                    continue
                units = _texts(value, _UNIT_KEY)
                unit = units[column] if len(units) == count else units[0] if len(units) == 1 else ""
                if unit and (is_time == bool(seconds_per(unit))) and (is_unit(unit) or len(units) > 1):
                    return heading._replace(unit=unit)
        return heading

    def start_time(self) -> time | None:
        """The time of day at which the recording began."""
        for level in self.levels:
            lines = [f"{key} {value[:_MAX_TEXT_LENGTH]}" for key, value in level.items() if isinstance(value, str)]
            if found := stated_start_time(lines):
                return found
        return None


def _entries(struct: Mapping[Any, Any]) -> dict[str, Any]:
    items = list(struct.items())[:_MAX_ENTRIES]
    return {split_words(str(key)[:_MAX_TEXT_LENGTH]): value for key, value in items}


def _size(value: Any) -> int:
    """The number of items in a list or an array; 0 for anything else."""
    if isinstance(value, np.ndarray):
        return value.size
    return len(value) if isinstance(value, list) else 0


def _is_signal_name(word: str) -> bool:
    return channel_type(word) in (ChannelType.ECG, ChannelType.OTHER) and word not in ("subject", "patient", "rate")


def _rate_in(key: str, value: Any, level: dict[str, Any]) -> tuple[float | None, set[str]]:
    """The rate that an entry gives, if it gives one, and the words of its key that do not say so."""
    if period_key := _PERIOD_KEY.fullmatch(key):
        period = _number(value)
        unit = period_key[4] or level.get(f"{key} units")
        seconds = seconds_per(unit) if isinstance(unit, str) else 1.0 if period < _MAX_BARE_PERIOD else None
        return (float(f"{1 / period / seconds:.7g}") if seconds and period > 0 else None), set()
    rate_key = _RATE_KEY.search(key) or re.search(r"(?<=ecg |ekg )(rate|freq\w*|hz)$", key)
    if not rate_key:
        return None, set()
    other_words = set(f"{key[: rate_key.start()]} {key[rate_key.end() :]}".split()) - {"hz", "in", "khz"}
    rate = _number(value) * (1000 if key.endswith("khz") else 1)
    if math.isnan(rate) and isinstance(value, str):
        rate = stated_rate([f"sampling rate: {value[:_MAX_TEXT_LENGTH]}"]) or math.nan
    least = MIN_VAGUE_FS if _VAGUE_RATE_KEY.fullmatch(key) else 0
    return (rate if least <= rate < math.inf else None), other_words


def _number(value: Any) -> float:
    """A number, or one that a short list repeats for each channel; otherwise NaN."""
    if 0 < _size(value) <= _MAX_ENTRIES:
        items = value.ravel().tolist() if isinstance(value, np.ndarray) else value
        numbers = {_number(item) if isinstance(item, Real) else math.nan for item in items}
        return numbers.pop() if len(numbers) == 1 else math.nan
    try:
        return float(value) if isinstance(value, Real | str) and not isinstance(value, bool) else math.nan
    except (ValueError, OverflowError):
        return math.nan


def _texts(value: Any, key: re.Pattern[str]) -> list[str]:
    """One text, a list of them, or the text under a key in each of a list of structs."""
    if isinstance(value, str):
        return [value[:_MAX_TEXT_LENGTH].strip()]
    if not isinstance(value, list) or len(value) > _MAX_ENTRIES:
        return []
    if all(isinstance(item, Mapping) for item in value):
        value = [next((text for name, text in _entries(item).items() if key.fullmatch(name)), None) for item in value]
    return [text[:_MAX_TEXT_LENGTH].strip() for text in value] if all(isinstance(text, str) for text in value) else []
