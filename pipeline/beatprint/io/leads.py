"""Choose the ECG among a file's channels: by name, by unit and by the look of the signal."""

from collections.abc import Sequence

from beatprint.core.recording import MAX_FS, MIN_FS
from beatprint.core.text_safety import printable
from beatprint.io.channel_names import (
    ECG_WORDS,
    ChannelType,
    channel_type,
    is_about_heart,
    is_electrode,
    is_lead_name,
    millivolts_per,
    normalise_text,
)
from beatprint.io.formats.source import Channel, NoRecordingError, Source, UnreadableError
from beatprint.io.lead_probes import Probes

MAX_NAME_LENGTH = 64
_LISTED = 40
_USUAL_RATES_HZ = (360.0, 128.0, 1000.0)  # at which a channel is judged if no rate is known
_MIN_ECG_SHARE = 1 / 3  # of the probes, where a name says nothing
_SURE_ECG_SHARE = 2 / 3  # where a name says otherwise
_MIN_HEIGHT_RATIO = 0.2  # an ECG that leaks into an EEG or an EMG is smaller than this, against a lead
_MIN_CAP_ELECTRODES = 2
_BIDS_CARDIAC = "cardiac"
_FRANK_LEADS = ("x", "y", "z")
_LATIN_LIMB_LEADS = ("d1", "d2", "d3", "d4")


def lead_names(channels: Sequence[Channel]) -> list[str]:
    """A distinct, printable name for each channel; one without a name gets its number."""
    names: list[str] = []
    for number, channel in enumerate(channels, 1):
        name = printable(channel.name)[:MAX_NAME_LENGTH] or str(number)
        names.append(f"{name} ({number})" if name in names else name)
    return names


def named_leads(channels: Sequence[Channel], lead: str | int | Sequence[str | int]) -> list[int]:
    """The channels that the user asks for: by name in any case, or else by number from 1."""
    wanted = [str(one) for one in lead] if isinstance(lead, Sequence) and not isinstance(lead, str) else [str(lead)]
    chosen = []
    for text in wanted or [""]:
        parts = [text] if _find(text, channels) is not None else text.split(",")
        for part in parts:
            if (index := _find(part, channels)) is None:
                raise UnreadableError(f"has no lead {part!r}; give --lead one of: {_listing(channels)}")
            chosen.append(index)
    return list(dict.fromkeys(chosen))


def ecg_leads(source: Source, fs: float | None) -> tuple[list[int], list[str]]:
    """Return the channels that are an ECG, and remarks on that choice. `fs` serves where a channel has no rate."""
    judge = _Judge(source, fs or _USUAL_RATES_HZ[0])
    named = judge.of_type(ChannelType.ECG)
    unnamed = judge.of_type(ChannelType.SHORT_LEAD, ChannelType.UNKNOWN)
    if named or unnamed:
        if len(named + unnamed) == 1:
            chosen = named + unnamed
        else:
            chosen = judge.with_companions(named, unnamed) if named else judge.likeliest(unnamed)
        return chosen, judge.doubts(chosen)
    if chosen := judge.despite_a_word():
        return chosen, []
    if chosen := judge.despite_its_name():
        name = lead_names(source.channels)[chosen[0]]
        return chosen, [f"no channel is named as an ECG; {name} looks like one, and is used"]
    raise NoRecordingError(
        f"none of its channels is an ECG by name or unit; give --lead one of: {_listing(source.channels)}"
    )


def holds_ecg(source: Source, fs: float | None) -> bool:
    """Whether there is good reason to take a file for a recording: a lead's name on a signal, or an ECG's look."""
    is_rate_known = fs or all(channel.fs for channel in source.channels)
    for assumed_fs in [fs or _USUAL_RATES_HZ[0]] if is_rate_known else _USUAL_RATES_HZ:
        judge = _Judge(source, assumed_fs)
        for index, channel in enumerate(source.channels):
            if not MIN_FS <= (channel.fs or assumed_fs) <= MAX_FS or channel.is_optional:
                continue
            kind = judge.types[index]
            is_named = kind is ChannelType.ECG or judge.names[index] == _BIDS_CARDIAC
            if is_named and judge.probes[index].is_analogue:
                return True
            is_unnamed = kind in (ChannelType.SHORT_LEAD, ChannelType.UNKNOWN) and not is_electrode(channel.name)
            if is_unnamed and judge.probes[index].ecg_share >= _SURE_ECG_SHARE:
                return True
    return False


class _Judge:
    """Weighs the names of a source's channels against their samples."""

    def __init__(self, source: Source, fs: float) -> None:
        self.channels = source.channels
        self.names = [normalise_text(channel.name) for channel in source.channels]
        rates = [min(max(channel.fs or fs, 1.0), MAX_FS) for channel in source.channels]
        self.probes = [Probes(source, index, rate) for index, rate in enumerate(rates)]
        fastest = max(channel.fs or 0.0 for channel in source.channels)
        self.types = [None if channel.is_optional else _type_of(channel, fastest) for channel in source.channels]
        others = [name for name in self.names if name not in _LATIN_LIMB_LEADS]
        self.has_cap = sum(map(is_electrode, others)) >= _MIN_CAP_ELECTRODES

    def of_type(self, *types: ChannelType) -> list[int]:
        return [index for index, kind in enumerate(self.types) if kind in types]

    def with_companions(self, named: list[int], unnamed: list[int]) -> list[int]:
        """The channels that are named as an ECG, less any trigger among them, and the other leads beside them."""
        leads = [
            index for index in named if is_lead_name(self.channels[index].name) or not self.probes[index].is_trigger
        ]
        if not leads:
            return [index for index in unnamed if self.probes[index].ecg_share >= _MIN_ECG_SHARE] or named
        return sorted(leads + [index for index in unnamed if self._is_companion(index, leads)])

    def likeliest(self, unnamed: list[int]) -> list[int]:
        """Those that look like an ECG, or else those that at least are signals."""
        analogue = [index for index in unnamed if self.probes[index].is_analogue]
        return [index for index in analogue if self.probes[index].ecg_share >= _MIN_ECG_SHARE] or analogue or unnamed

    def despite_a_word(self) -> list[int]:
        """Those that look like an ECG, and have a word such as "time" or "gain" in their names that may mislead."""
        doubtful = self.of_type(ChannelType.TIME, ChannelType.COUNTER)
        doubtful += [index for index in self.of_type(ChannelType.OTHER) if ECG_WORDS.search(self.names[index])]
        return [index for index in sorted(doubtful) if self.probes[index].ecg_share >= _MIN_ECG_SHARE]

    def despite_its_name(self) -> list[int]:
        """The channel that surely looks like an ECG, if it is the only signal or is named for the heart."""
        signals = [index for index in self.of_type(ChannelType.OTHER) if self.probes[index].is_analogue]
        candidates = signals if len(signals) == 1 else [index for index in signals if is_about_heart(self.names[index])]
        sure = [index for index in candidates if self.probes[index].ecg_share >= _SURE_ECG_SHARE]
        return sure if len(sure) == 1 else []

    def doubts(self, chosen: list[int]) -> list[str]:
        """BIDS calls a pulse wave "cardiac" too."""
        if any(
            self.names[index] == _BIDS_CARDIAC and self.probes[index].ecg_share < _MIN_ECG_SHARE for index in chosen
        ):
            return ["its cardiac channel does not look like an ECG; if it is a pulse wave, the labels mean nothing"]
        return []

    def _is_companion(self, index: int, leads: list[int]) -> bool:
        channel = self.channels[index]
        name = self.names[index]
        probes = self.probes[index]
        if name in _LATIN_LIMB_LEADS:  # as well a cap's electrodes, or digital inputs
            among_leads = any(is_lead_name(self.channels[lead].name) for lead in leads)
            return not self.has_cap and probes.is_analogue and (among_leads or probes.ecg_share >= _MIN_ECG_SHARE)
        if self.types[index] is ChannelType.SHORT_LEAD:
            return probes.is_analogue
        # Any other name must earn its place: X, Y and Z may as well be an accelerometer's.
        millivolts = millivolts_per(channel.unit)
        if is_electrode(name) or not (millivolts or name in _FRANK_LEADS):
            return False
        for lead in leads:
            other = self.channels[lead]
            if not other.shares_time_with(channel):
                continue
            least_height = _MIN_HEIGHT_RATIO * self.probes[lead].height * (millivolts_per(other.unit) or 0)
            is_tall = name in _FRANK_LEADS or (0 < least_height <= probes.height * (millivolts or 0))
            if is_tall and probes.ecg_share >= _MIN_ECG_SHARE and probes.beats_with(self.probes[lead]):
                return True
        return False


def _type_of(channel: Channel, fastest_fs: float) -> ChannelType:
    kind = channel_type(channel.name, channel.unit)
    if kind in (ChannelType.UNKNOWN, ChannelType.SHORT_LEAD):
        if channel.fs is not None and channel.fs < min(MIN_FS, fastest_fs):
            return ChannelType.OTHER
        if (sensed := channel_type(channel.sensor)) in (ChannelType.ECG, ChannelType.OTHER):
            return sensed
    return kind


def _find(text: str, channels: Sequence[Channel]) -> int | None:
    """The channel that a user means, trying the strictest spelling first."""
    names = lead_names(channels)
    if text in names:
        return names.index(text)
    plain = [normalise_text(name) for name in names]
    without_prefix = [name.removeprefix("ecg ").removeprefix("lead ") for name in plain]
    numbers = [str(number) for number in range(1, len(names) + 1)]
    sensors = [normalise_text(channel.sensor) or None for channel in channels]
    for spellings in (plain, without_prefix, numbers, sensors):
        if normalise_text(text) in spellings:
            return spellings.index(normalise_text(text))
    return None


def _listing(channels: Sequence[Channel]) -> str:
    names = lead_names(channels)
    return ", ".join(names[:_LISTED]) + (f" and {len(names) - _LISTED} more" if len(names) > _LISTED else "")
