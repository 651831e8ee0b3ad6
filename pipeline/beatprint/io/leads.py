"""Choose the ECG among a file's channels: by name, by unit and by the look of the signal."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from beatprint.core.recording import MIN_FS
from beatprint.core.text_safety import printable
from beatprint.io.channel_names import ECG_WORDS, ChannelType, channel_type, normalise_text
from beatprint.io.formats.source import Channel, Source, UnreadableError

MAX_NAME_LENGTH = 64
_LISTED = 40

_PROBES = 8
_PROBE_S = 8.0
_PROBE_FS = 100.0
_QRS_BAND_HZ = (8.0, 30.0)
_SLOW_BAND_HZ = (1.0, 8.0)
_MIN_LEVELS = 8  # fewer distinct values make a switch or a flag
_MIN_MOVING_SHARE = 0.2
_MAX_ONE_WAY_SHARE = 0.9  # a counter or a clock nearly always steps the same way
_MIN_QRS_POWER = 0.02  # against the slow band; pressure, pulse and breathing have less
_MIN_KURTOSIS = 4.0  # of the QRS band; noise has 3
_MIN_SLOPE_BALANCE = 0.25  # a QRS falls about as steeply as it rises


def lead_names(channels: Sequence[Channel]) -> list[str]:
    """A distinct, printable name for each channel; one without a name gets its number."""
    names: list[str] = []
    for number, channel in enumerate(channels, 1):
        name = printable(channel.name)[:MAX_NAME_LENGTH] or str(number)
        names.append(f"{name} ({number})" if name in names else name)
    return names


def named_leads(channels: Sequence[Channel], lead: str | int | Sequence[str | int]) -> list[int]:
    """The channels that the user asks for: by name in any case, or else by number from 1."""
    names = lead_names(channels)
    wanted = [str(one) for one in lead] if isinstance(lead, Sequence) and not isinstance(lead, str) else [str(lead)]
    chosen = []
    for text in wanted or [""]:
        parts = [text] if _find(text, names) is not None else text.split(",")
        for part in parts:
            if (index := _find(part, names)) is None:
                raise UnreadableError(f"has no lead {part!r}; give --lead one of: {_listing(names)}")
            chosen.append(index)
    return list(dict.fromkeys(chosen))


def ecg_leads(source: Source, fs: float | None) -> list[int]:
    """The channels that are named as ECG, or else those that look like one. `fs` serves where a channel has no rate."""
    fastest = max(channel.fs or 0.0 for channel in source.channels)
    meanings = [_meaning(channel, fastest) for channel in source.channels]

    def having(*kinds: ChannelType) -> list[int]:
        return [index for index, kind in enumerate(meanings) if kind in kinds]

    @cache
    def probes(index: int) -> list[np.ndarray]:
        return _probe(source, index, source.channels[index].fs or fs or _PROBE_FS)

    named = having(ChannelType.ECG)
    unnamed = having(ChannelType.SHORT_LEAD, ChannelType.UNKNOWN)
    if len(named + unnamed) == 1:
        return named + unnamed
    if named:
        return sorted(
            named + [index for index in having(ChannelType.SHORT_LEAD) if any(map(_is_analogue, probes(index)))]
        )
    analogue = [index for index in unnamed if any(map(_is_analogue, probes(index)))]
    if chosen := [index for index in analogue if _mostly_ecg(probes(index))] or analogue or unnamed:
        return chosen
    # Words such as "time" or "gain" in a name may mislead.
    doubtful = having(ChannelType.TIME, ChannelType.COUNTER)
    doubtful += [
        index for index in having(ChannelType.OTHER) if ECG_WORDS.search(normalise_text(source.channels[index].name))
    ]
    if chosen := [index for index in sorted(doubtful) if probes(index) and _mostly_ecg(probes(index))]:
        return chosen
    raise UnreadableError(
        f"none of its channels is an ECG by name or unit; give --lead one of: {_listing(lead_names(source.channels))}"
    )


def _find(text: str, names: list[str]) -> int | None:
    numbers = [str(number) for number in range(1, len(names) + 1)]
    without_prefix = [normalise_text(name).removeprefix("ecg ").removeprefix("lead ") for name in names]
    for spellings, spelt in (
        (names, text),
        (list(map(normalise_text, names)), normalise_text(text)),
        (without_prefix, normalise_text(text)),
    ):
        if spelt in spellings:
            return spellings.index(spelt)
    return numbers.index(text.strip()) if text.strip() in numbers else None


def _listing(names: list[str]) -> str:
    return ", ".join(names[:_LISTED]) + (f" and {len(names) - _LISTED} more" if len(names) > _LISTED else "")


def _meaning(channel: Channel, fastest: float) -> ChannelType:
    kind = channel_type(channel.name, channel.unit)
    if kind in (ChannelType.UNKNOWN, ChannelType.SHORT_LEAD):
        if channel.fs is not None and channel.fs < min(MIN_FS, fastest):
            return ChannelType.OTHER
        if (sensed := channel_type(channel.sensor)) in (ChannelType.ECG, ChannelType.OTHER):
            return sensed
    return kind


def _probe(source: Source, index: int, fs: float) -> list[np.ndarray]:
    """Stretches from all over a channel, without their gaps, at the probes' rate."""
    samples = source.channels[index].samples
    length = min(samples, round(_PROBE_S * fs))
    pooled = max(1, int(fs // _PROBE_FS))
    stretches = []
    for start in np.linspace(0, samples - length, min(_PROBES, samples // max(length, 1))).astype(int).tolist():
        values = source.read([index], start, start + length)[:, 0]
        values = values[np.isfinite(values)]
        if len(values) >= max(fs / 2, _MIN_LEVELS) and len(np.unique(values)) >= _MIN_LEVELS:
            values = values / np.abs(values).max()
            steps = np.sign(np.diff(values))
            if max(np.mean(steps > 0), np.mean(steps < 0)) < _MAX_ONE_WAY_SHARE * np.mean(steps != 0):
                smooth = np.convolve(values, np.ones(pooled) / pooled, "valid")
                stretches.append(np.interp(np.arange(0, len(smooth), fs / _PROBE_FS), np.arange(len(smooth)), smooth))
    return stretches


def _is_analogue(stretch: np.ndarray) -> bool:
    return bool(np.mean(np.diff(stretch) != 0) >= _MIN_MOVING_SHARE)


def _mostly_ecg(stretches: list[np.ndarray]) -> bool:
    return 3 * sum(map(_looks_like_ecg, stretches)) >= len(stretches)


def _looks_like_ecg(stretch: np.ndarray) -> bool:
    """Whether a stretch has the sharp, sparse, two-sided deflections of QRS complexes."""
    spectrum = np.fft.rfft(np.concatenate([stretch, stretch[::-1]]))  # mirrored, so that its ends make no step
    hertz = np.fft.rfftfreq(2 * len(stretch), 1 / _PROBE_FS)
    fast, slow = (
        np.fft.irfft(spectrum * ((low <= hertz) & (hertz < high)))[: len(stretch)]
        for low, high in (_QRS_BAND_HZ, _SLOW_BAND_HZ)
    )
    power = np.mean(fast**2)
    slopes = np.diff(fast + slow)
    gentler, steeper = sorted([slopes.max(), -slopes.min()])
    return bool(
        power > _MIN_QRS_POWER * np.mean(slow**2)
        and np.mean(fast**4) > _MIN_KURTOSIS * power**2
        and gentler > _MIN_SLOPE_BALANCE * steeper
    )
