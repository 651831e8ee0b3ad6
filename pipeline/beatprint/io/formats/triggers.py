"""The markers in a trigger channel or a column of markers, and the joins in a column that names each row's record."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from beatprint.io.channel_names import is_marker_name
from beatprint.io.formats.source import Marker, Source

MAX_CHANGES = 200_000  # a channel that changes more often holds a signal

_BLOCK_SAMPLES = 1 << 18
MAX_CHANGING_SHARE = 0.2  # of the samples, for a channel that holds codes and not a voltage
_MIN_SHORT_CHANGES = 50  # a short channel of codes may change this often in any case
_MAX_BETWEEN_SHARE = 0.5  # of a noisy trigger's samples at its rarer level: how many may lie between the levels
_MAX_LEVELS = 4  # of a channel whose codes are not whole numbers
_MIN_IDLE_SHARE = 0.9
_MIN_IDLE_RUNS = 3
_CODE_DECIMALS = 2  # a code that was stored with a gain is not quite whole
_BIOSEMI_TRIGGER_CODES = 1 << 16  # the higher bits tell the amplifier's state
_NOTHING = re.compile(r"0(\.0*)?|nan|n/?a|null|none|false|-|", re.IGNORECASE)

ReadChannel = Callable[[int, int], np.ndarray]


def slices_of(values: np.ndarray) -> ReadChannel:
    """Read a channel that is in memory."""
    return lambda start, stop: values[start:stop]


def trigger_markers(source: Source) -> list[Marker]:
    """The markers, in seconds, of the channels that are named as triggers."""

    def read(index: int, is_status: bool, start: int, stop: int) -> np.ndarray:
        values = source.read([index], start, stop)[:, 0]
        return np.rint(values) % _BIOSEMI_TRIGGER_CODES if is_status else values

    markers = []
    for index, channel in enumerate(source.channels):
        is_status = channel.name == "Status" and "trigger" in channel.sensor.lower()
        if channel.fs and (is_status or is_marker_name(channel.name)):
            found = find_markers(partial(read, index, is_status), channel.samples, {})
            markers += [marker.moved(1 / channel.fs) for marker in found]
    return markers


def find_markers(read: ReadChannel, samples: int, texts: Mapping[float, str]) -> list[Marker]:
    """A marker, in samples, for each run of one code that is not the channel's rest. One sample is an instant."""
    blocks = partial(_blocks, read, samples)
    most_changes = min(MAX_CHANGES, max(_MIN_SHORT_CHANGES, MAX_CHANGING_SHARE * samples))
    runs = _runs((np.nan_to_num(block).round(_CODE_DECIMALS) for block in blocks()), most_changes)
    if not texts and (runs is None or not _are_codes(runs[1])):
        runs = _runs(_high_or_low(blocks), most_changes)
    if runs is None or len(runs[0]) < 2:
        return []
    starts, codes = runs
    stops = np.append(starts[1:], samples)
    idle = _idle_code(codes, stops - starts)
    markers = []
    for start, stop, code in zip(starts.tolist(), stops.tolist(), codes.tolist(), strict=True):
        text = texts.get(code, f"{code:.15g}")
        is_rest = _NOTHING.fullmatch(text) if texts else code == idle
        if not is_rest:
            markers.append(Marker(start, stop if stop - start > 1 else start, text))
    return markers


def find_joins(read: ReadChannel, rows: int, least_rows: int) -> list[int]:
    """The rows at which a column names another record, if the records have so many rows on average."""
    runs = _runs(_carried_down(_blocks(read, rows)), min(MAX_CHANGES, rows / least_rows))
    return [] if runs is None else runs[0][np.isfinite(runs[1])][1:].tolist()


def _blocks(read: ReadChannel, samples: int) -> Iterator[np.ndarray]:
    for start in range(0, samples, _BLOCK_SAMPLES):
        yield read(start, min(start + _BLOCK_SAMPLES, samples))


def _runs(blocks: Iterator[np.ndarray], most: float) -> tuple[np.ndarray, np.ndarray] | None:
    """Where each run of one value starts, and that value; None if there are more than `most`."""
    starts: list[int] = []
    values: list[float] = []
    position = 0
    for block in blocks:
        before = np.append(values[-1] if values else np.nan, block[:-1])
        changes = np.flatnonzero(block != before)
        if len(starts) + len(changes) > most:
            return None
        starts += (position + changes).tolist()
        values += block[changes].tolist()
        position += len(block)
    return np.array(starts, int), np.array(values)


def _carried_down(blocks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    """Fill each empty cell from above, as a record may be named in its first row alone."""
    last = np.inf
    for block in blocks:
        values = np.append(last, block)
        filled_rows = np.where(np.isnan(values), 0, np.arange(len(values)))
        carried = values[np.maximum.accumulate(filled_rows)]
        last = carried[-1]
        yield carried[1:]


def _are_codes(values: np.ndarray) -> bool:
    """Whether the values are whole numbers, or only a few levels. Others are a voltage, with noise or slow edges."""
    return bool((values == np.rint(values)).all()) or len(np.unique(values)) <= _MAX_LEVELS


def _high_or_low(blocks: Callable[[], Iterator[np.ndarray]]) -> Iterator[np.ndarray]:
    """1 in the upper half of a voltage's range and 0 in the lower; nothing unless it keeps to two levels."""
    extremes = [extreme.reduce(block) for block in blocks() for extreme in (np.fmin, np.fmax)]
    low = np.fmin.reduce(extremes, initial=np.inf)
    high = np.fmax.reduce(extremes, initial=-np.inf)
    if not 0 < high - low < np.inf:
        return
    counts = [np.histogram(block, 4, (low, high))[0] for block in blocks()]
    lowest, lower, higher, highest = np.sum(counts, axis=0)
    if lower + higher <= _MAX_BETWEEN_SHARE * min(lowest, highest):
        yield from ((block > (low + high) / 2).astype(float) for block in blocks())


def _idle_code(codes: np.ndarray, lengths: np.ndarray) -> float:
    """The code to which a line keeps returning, and at which it nearly always is; otherwise 0."""
    longest = codes[lengths.argmax()]
    own_lengths = lengths[codes == longest]
    is_idle = len(own_lengths) >= _MIN_IDLE_RUNS and own_lengths.sum() >= _MIN_IDLE_SHARE * lengths.sum()
    return float(longest) if is_idle else 0.0
