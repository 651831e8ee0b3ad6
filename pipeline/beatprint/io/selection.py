"""Settle which of a file's channels are read, and at what rate."""

from collections.abc import Sequence
from dataclasses import dataclass

from beatprint.core.recording import DAY_S, MAX_DAYS, MAX_FS, MAX_LEADS, MIN_FS
from beatprint.io.formats.source import Channel, NoRecordingError, Source, UnreadableError, same_rate
from beatprint.io.leads import ecg_leads, lead_names, named_leads

# Gaps cost memory and time that the file's size does not show, so they may pass one of these limits but not both.
MAX_GAP_VALUES = 100_000_000
MAX_GAP_RATIO = 20


Leads = str | int | Sequence[str | int]


@dataclass(frozen=True)
class Selection:
    """The channels to read, which share one time axis; their rate; and all that the user should be warned of."""

    channels: tuple[int, ...]
    fs: float
    remarks: tuple[str, ...]


def select(source: Source, fs: float | None, lead: Leads | None) -> Selection:
    """Apply the user's `fs` and `lead`, or else the file's own rate and its ECG channels."""
    channels = source.channels
    if not any(channel.samples for channel in channels):
        raise NoRecordingError("is empty: it holds no samples")
    if fs is None:  # before the channels are judged, which takes a rate
        fastest = max((channel.fs for channel in channels if channel.fs is not None), default=None)
        _own_rate(fastest and min(fastest, MAX_FS))
    if lead is None:
        chosen, remarks = ecg_leads(source, fs)
        for index in chosen:
            if channels[index].question:
                raise UnreadableError(channels[index].question)
    else:
        chosen = named_leads(channels, lead)
        remarks = []

    main = max((channels[index] for index in chosen), key=lambda channel: (channel.fs or 0.0, channel.samples))
    if apart := [index for index in chosen if not channels[index].shares_time_with(main)]:
        cause = _why_apart(channels, apart, main)
        if lead is not None:
            raise UnreadableError(f"{cause}; give --lead only leads of one rate and one recording")
        remarks.append(f"{cause}, and is left out; choose it with --lead")
        chosen = [index for index in chosen if index not in apart]

    if fs is not None and main.fs is not None and not same_rate(fs, main.fs):
        remarks.append(f"--fs {fs:g} contradicts the file, which says {main.fs:g} Hz; using {fs:g} Hz")
    rate = fs or _own_rate(main.fs)
    _check_limits([channels[index] for index in chosen], rate)
    return Selection(tuple(chosen), rate, (*source.remarks, *source.inspect(chosen), *remarks))


def _own_rate(fs: float | None) -> float:
    if fs is None:
        raise UnreadableError("does not say its sampling rate; give it in Hz with --fs (in Python, fs=)")
    if not MIN_FS <= fs <= MAX_FS:
        raise UnreadableError(
            f"its rate of {fs:g} Hz is not from {MIN_FS:g} to {MAX_FS:g} Hz; if that rate is wrong, give --fs"
        )
    return fs


def _why_apart(channels: Sequence[Channel], apart: list[int], main: Channel) -> str:
    names = lead_names(channels)
    is_slower = all(channels[index].fs != main.fs for index in apart)
    how = "has a lower rate than" if is_slower else "was recorded apart from"
    return f"{', '.join(names[index] for index in apart)} {how} the other leads"


def _check_limits(channels: list[Channel], fs: float) -> None:
    if len(channels) > MAX_LEADS:
        raise UnreadableError(f"has {len(channels)} leads, and the limit is {MAX_LEADS}; choose some with --lead")
    samples = channels[0].samples
    if not samples:
        raise NoRecordingError("its ECG is empty: it holds no samples")
    missing = min(channel.missing for channel in channels)
    if missing * len(channels) > MAX_GAP_VALUES and missing > MAX_GAP_RATIO * (samples - missing):
        raise UnreadableError(
            f"its time jumps by {min(missing, 10**30) / fs / DAY_S:,.1f} days in all, far more than it records; "
            "correct the times, or split the file at the jump"
        )
    if samples > MAX_DAYS * DAY_S * fs:
        raise UnreadableError(f"lasts more than {MAX_DAYS} days at {fs:g} Hz; check the rate, or split the file")
