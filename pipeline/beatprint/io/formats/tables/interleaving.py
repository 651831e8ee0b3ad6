"""Channels that take turns in one column with nothing to tell them apart, singly or in blocks of a fixed length.

Read as one lead they give a false rate. They show in the signal: a value goes on from the one a whole round earlier
more smoothly than from its neighbour.
"""

from collections.abc import Sequence
from dataclasses import replace
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np

from beatprint.core.recording import alias_hz
from beatprint.io.formats.source import Source

_MAX_CHANNELS = 16
_MAX_BLOCK = 1024
_MIN_VALUES = 600
_MIN_JOINTS = 20
_MAX_STEP_RATIO = 0.85  # of the step over a round, against the step to the next value
_MIN_JOINT_RATIO = 3.0  # of the step between two blocks, against the usual step
_MIN_SMOOTHER_SHARE = 0.7
_LONG_ROUND_PENALTY = 0.25  # a long round has few joints, which may fit by chance
_MAINS_HZ = (50, 100, 150, 60, 120, 180)  # with harmonics
_MAINS_HALF_WIDTH_HZ = 2.0
_MAX_MAINS_SHARE = 0.4
_MAX_LINE_SHARE = 0.8
_MAX_CYCLES = 0.45  # a sample: a recorder filters out anything faster
_LINE_HALF_WIDTH = 0.004  # in cycles a sample


class Turns(NamedTuple):
    """So many channels have so many values each in turn."""

    channels: int
    block: int

    @property
    def rejoin_distance(self) -> int:
        """How many values of other channels lie between two blocks of one."""
        return (self.channels - 1) * self.block


def find_turns(values: np.ndarray, fs: float | None, rows_a_stamp: int = 1) -> Turns | None:
    """Find the turns in the first values of a column, whose rate would be `fs` if it were one lead.

    Rows that share a stamp are either a packet or a round, so less is needed to show that they are a round.
    """
    if np.isfinite(values).sum() < _MIN_VALUES:
        return None
    values = np.where(np.isfinite(values), values, np.nanmedian(values))
    values = values / (np.abs(values).max() or 1)
    turns = _block_turns(values) or _single_turns(values)
    may_be_a_round = turns is None and 1 < rows_a_stamp <= _MAX_CHANNELS
    if may_be_a_round and _mean_step(values, rows_a_stamp) < _MAX_STEP_RATIO * _mean_step(values, 1):
        turns = Turns(rows_a_stamp, 1)
    return None if turns is None or _is_hum(values, turns.channels * turns.block, fs) else turns


def with_turns(source: Source, channel: int, turns: Turns, *, is_certain: bool, shares_rate: bool) -> Source:
    """Add the channels that take turns in one channel of a source.

    If that `is_certain`, they are used in its place; if not, the user is asked. With `shares_rate` the source's rate
    counts the values of all of them.
    """
    whole = source.channels[channel]
    round_length = turns.channels * turns.block
    whole_name = whole.name or str(channel + 1)
    names = [f"{whole_name}-{letter}" for letter in ascii_lowercase[: turns.channels]]
    part = replace(
        whole.moved(1 / turns.channels),
        fs=whole.fs / turns.channels if whole.fs and shares_rate else whole.fs,
        samples=whole.samples // round_length * turns.block,
        missing=whole.missing // turns.channels,
        group=whole.group + 1,
        sensor=whole.name,
        is_optional=not is_certain,
    )
    how = "take turns" if turns.block == 1 else f"take turns in blocks of {turns.block}"
    question = (
        f"it seems to hold {turns.channels} channels that {how}. If it does, give --lead {','.join(names)}, or some of "
        f"those; any --fs is then one channel's rate. If it is one lead, give --lead {channel + 1}"
    )
    channels = list(source.channels)
    channels[channel] = replace(whole, is_optional=True) if is_certain else replace(whole, question=question)
    first_part = len(channels)

    def read(chosen: Sequence[int], start: int, stop: int) -> np.ndarray:
        if chosen[0] < first_part:
            return source.read(chosen, start, stop)
        first_round = start // turns.block
        last_round = -(-stop // turns.block)
        values = source.read([channel], first_round * round_length, last_round * round_length)
        by_channel = values.reshape(-1, turns.channels, turns.block).transpose(0, 2, 1).reshape(-1, turns.channels)
        skipped = start - first_round * turns.block
        return by_channel[skipped : skipped + stop - start, [index - first_part for index in chosen]]

    return replace(source, channels=(*channels, *(replace(part, name=name) for name in names)), read=read)


def _single_turns(values: np.ndarray) -> Turns | None:
    """The fewest channels that explain the steps. Each one's level is set aside, since hum has levels of its own."""
    for channels in range(2, _MAX_CHANNELS + 1):
        rounds = values[: len(values) // channels * channels].reshape(-1, channels)
        levels = rounds.mean(axis=0)
        centred = (rounds - levels).ravel()
        own_step = _mean_step(centred, channels)
        differ_in_shape = own_step < _MAX_STEP_RATIO * min(_mean_step(centred, lag) for lag in range(1, channels))
        lie_apart = np.ptp(levels) > np.ptp(np.quantile(centred, [0.001, 0.999]))
        if own_step and (differ_in_shape or lie_apart):
            return Turns(_best_multiple(values, channels), 1)
    return None


def _best_multiple(values: np.ndarray, channels: int) -> int:
    """Similar leads may make a part of the round look like the whole."""
    steps = {count: _mean_step(values, count) for count in range(channels, _MAX_CHANNELS + 1)}
    return next(count for count, step in steps.items() if step * _MAX_STEP_RATIO <= min(steps.values()))


def _block_turns(values: np.ndarray) -> Turns | None:
    """The block length at whose joints the signal jumps, and the count of blocks after which it goes on smoothly."""
    steps = np.abs(np.diff(values))
    usual_step = steps.mean()
    rejoins = {}
    for block in range(2, min(_MAX_BLOCK, len(values) // (_MIN_JOINTS + 2)) + 1):
        joint_steps = steps[block - 1 :: block]
        inner_step = (usual_step * block - joint_steps.mean()) / (block - 1)
        if not joint_steps.mean() > _MIN_JOINT_RATIO * inner_step > 0:
            continue
        blocks = values[: len(values) // block * block].reshape(-1, block)
        for channels in range(2, min(_MAX_CHANNELS, len(blocks) - _MIN_JOINTS) + 1):
            rejoin_steps = np.abs(blocks[channels:, 0] - blocks[:-channels, -1])
            # A beat may fall on a few joints by chance, but not on most.
            joints = np.abs(blocks[channels:, 0] - blocks[channels - 1 : -1, -1])
            is_smoother = np.mean(joints > np.maximum(rejoin_steps, inner_step)) > _MIN_SMOOTHER_SHARE
            if is_smoother and rejoin_steps.mean() < 2 * inner_step:
                rejoins[Turns(channels, block)] = rejoin_steps.mean() * (
                    1 + _LONG_ROUND_PENALTY * np.log(channels * block)
                )
    if not rejoins:
        return None
    best = min(rejoins, key=lambda turns: rejoins[turns])
    # Two channels in blocks of 350 rejoin over the same distance as eight in blocks of 50.
    return max(turns for turns in rejoins if turns.rejoin_distance == best.rejoin_distance)


def _mean_step(values: np.ndarray, lag: int) -> float:
    return float(np.abs(values[lag:] - values[:-lag]).mean())


def _is_hum(values: np.ndarray, round_length: int, fs: float | None) -> bool:
    """Whether the steps are mostly those of the mains, or of any one sinusoid over four values or more."""
    power = np.abs(np.fft.rfft(np.diff(values))) ** 2
    cycles = np.fft.rfftfreq(len(values) - 1)
    strongest = cycles[power.argmax()]
    line_power = power[np.abs(cycles - strongest) < _LINE_HALF_WIDTH].sum()
    if round_length >= 4 and strongest < _MAX_CYCLES and line_power > _MAX_LINE_SHARE * power.sum():
        return True
    if not fs:
        return False
    aliases_hz = [alias_hz(mains_hz, fs) for mains_hz in _MAINS_HZ if mains_hz <= max(60, _MAX_CYCLES * fs)]
    is_mains = np.abs(cycles[:, None] * fs - aliases_hz).min(axis=1) < _MAINS_HALF_WIDTH_HZ
    return bool(power[is_mains].sum() > _MAX_MAINS_SHARE * power.sum())
