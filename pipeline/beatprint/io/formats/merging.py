"""Make one source of several: the streams, sheets or variables of a file, or the channels of a long table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beatprint.io.formats.source import Channel, Source, same_rate

_MIN_LENGTH_RATIO = 0.9  # channels without a rate are taken to share one if their lengths are this close


def join_sources(sources: Sequence[Source]) -> Source:
    """Put sources side by side as groups, whose channels are never read together."""
    channels: list[Channel] = []
    for source in sources:
        first_group = max((channel.group + 1 for channel in channels), default=0)
        channels += [replace(channel, group=first_group + channel.group) for channel in source.channels]
    owners = _owners(sources)

    def read(chosen: Sequence[int], start: int, stop: int) -> np.ndarray:
        source = sources[owners[chosen[0]][0]]
        return source.read([owners[channel][1] for channel in chosen], start, stop)

    def inspect(chosen: Sequence[int]) -> list[str]:
        source = sources[owners[chosen[0]][0]]
        return [*source.remarks, *source.inspect([owners[channel][1] for channel in chosen])]

    return Source(tuple(channels), read, inspect=inspect)


def align_sources(sources: Sequence[Source], starts_s: Sequence[float]) -> Source:
    """Put the sources of each rate on one time axis, on which each begins at its start and has gaps around it."""
    groups: list[list[int]] = []
    for index, source in enumerate(sources):
        for group in groups:
            if _share_a_rate(sources[group[0]].channels[0], source.channels[0]):
                group.append(index)
                break
        else:
            groups.append([index])
    return join_sources([_aligned([sources[i] for i in group], [starts_s[i] for i in group]) for group in groups])


def _aligned(sources: list[Source], starts_s: list[float]) -> Source:
    fs = sources[0].channels[0].fs
    delays = [round((start_s - min(starts_s)) * (fs or 0)) for start_s in starts_s]
    ends = [delay + source.channels[0].samples for delay, source in zip(delays, sources, strict=True)]
    samples = max(ends)
    start_time = sources[delays.index(0)].channels[0].start_time
    channels = tuple(
        replace(
            channel.moved(1, delay),
            fs=fs,
            samples=samples,
            missing=channel.missing + samples - channel.samples,
            start_time=start_time,
        )
        for delay, source in zip(delays, sources, strict=True)
        for channel in source.channels
    )
    owners = _owners(sources)

    def read(chosen: Sequence[int], start: int, stop: int) -> np.ndarray:
        values = np.full((stop - start, len(chosen)), np.nan)
        for column, channel in enumerate(chosen):
            owner, own_channel = owners[channel]
            first = max(start, delays[owner])
            last = min(stop, ends[owner])
            if last > first:
                own = sources[owner].read([own_channel], first - delays[owner], last - delays[owner])
                values[first - start : last - start, column] = own[:, 0]
        return values

    def inspect(chosen: Sequence[int]) -> list[str]:
        remarks = (remark for channel in chosen for remark in sources[owners[channel][0]].remarks)
        return list(dict.fromkeys(remarks))

    return Source(channels, read, inspect=inspect)


def _owners(sources: Sequence[Source]) -> list[tuple[int, int]]:
    """For each channel of the whole, its source and its number there."""
    return [(owner, channel) for owner, source in enumerate(sources) for channel in range(len(source.channels))]


def _share_a_rate(one: Channel, other: Channel) -> bool:
    if one.fs and other.fs:
        return same_rate(one.fs, other.fs)
    shorter, longer = sorted([one.samples, other.samples])
    return one.fs == other.fs and shorter >= _MIN_LENGTH_RATIO * longer
