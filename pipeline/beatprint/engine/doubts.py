"""Say when a result suggests a wrong lead, exchanged electrodes, a wrong sampling rate or an animal's heart."""

from collections.abc import Collection

import numpy as np

from beatprint.core.label_tables import leads_by_use, read_leads, spans_in_table
from beatprint.core.rhythms import NOISE, SINUS, UNDETERMINED, VENTRICULAR_FIBRILLATION
from beatprint.core.spans import span_rows
from beatprint.interpret.rhythm.states import POOR_QUALITY
from beatprint.measures.axes import exchanged_electrodes, has_limb_leads
from beatprint.measures.window import Window
from beatprint.observe.waves.no_ecg import NO_ECG
from beatprint.results.result import Result

_PLAUSIBLE_BPM = (25, 260)
_FEWEST_INTERVALS = 3  # from which a heart rate is judged
# Even a newborn's beats are longer than this, and no adult's are so long at so slow a rate.
_FAST_BPM = 140
_SHORTEST_MS = {"pr_ms": 75, "qrs_ms": 45, "qt_ms": 180}
_SLOW_BPM = 42
_LONGEST_QRS_MS = 220
_STRETCHED_MS = {"qrs_ms": 140, "qt_ms": 750}  # a wrong rate stretches both, and a long QT leaves the QRS as it is
_MOSTLY = 0.5
_NEARLY_ALL = 0.95

# A small animal's beats are lost in the ECG's usual band, so they are sought in the signal itself.
_ANIMAL_BPM = (270, 1000)
_MIN_ANIMAL_FS = 400
_EXCERPT_S = 6
_SMOOTHING_S = 0.012
_MIN_AUTOCORRELATION = 0.4
_NEAR_BEST = 0.8  # of the highest autocorrelation
_MIN_KURTOSIS = 6  # of the slope; that of hum or of ventricular fibrillation is under 4


def find_doubts(labels: Result, left_out: Collection[int], *, detected: bool) -> list[str]:
    """Return the warnings that a result deserves. `left_out` has the leads that do not beat with the others."""
    doubts = [
        _doubt_about_leads(labels, left_out),
        _doubt_about_electrodes(labels),
        _doubt_about_heart(labels) or _doubt_about_signal(labels, detected) or _doubt_about_rhythm(labels),
    ]
    return [doubt for doubt in doubts if doubt]


def _doubt_about_leads(labels: Result, left_out: Collection[int]) -> str | None:
    if not left_out:
        return None
    names = ", ".join(labels.recording.leads[column] for column in sorted(left_out))
    return (
        f"the leads do not all beat together, so these were left out where they disagree: {names}. "
        "They may be another person's, or a delayed copy; choose the leads to label"
    )


def _doubt_about_electrodes(labels: Result) -> str | None:
    sign = has_limb_leads(labels.recording.leads) and exchanged_electrodes(Window.whole(labels))
    return f"{sign}. The axes are left empty, and the limb leads' amplitudes may mislead" if sign else None


def _check_rate(labels: Result) -> str:
    return f"that fs={labels.recording.fs:g} is the rate in Hz"


def _doubt_about_heart(labels: Result) -> str | None:
    beats = labels.beats
    rr_ms = beats["rr_ms"].to_numpy()
    rr_ms = rr_ms[rr_ms > 0]
    bpm = 60_000 / np.median(rr_ms) if len(rr_ms) >= _FEWEST_INTERVALS else np.nan
    is_ordinary = bpm < _FAST_BPM and _share(labels, SINUS) > _MOSTLY
    if not is_ordinary and (animal_bpm := _animal_bpm(labels)):
        return (
            f"the signal beats {animal_bpm:.0f} times a minute, as no human heart does. "
            f"The model knows only human ECGs; if this is one, check {_check_rate(labels)}"
        )
    if bpm < _PLAUSIBLE_BPM[0] or bpm > _PLAUSIBLE_BPM[1]:
        return f"a heart rate of {bpm:.0f} a minute is implausible; check {_check_rate(labels)}"

    def median_ms(column: str) -> float:
        known = beats[column].dropna()
        return known.median() if len(known) >= _MOSTLY * len(beats) else np.nan

    too_short = bpm > _FAST_BPM and any(median_ms(column) < ms for column, ms in _SHORTEST_MS.items())
    too_long = bpm < _SLOW_BPM and (
        median_ms("qrs_ms") > _LONGEST_QRS_MS or all(median_ms(column) > ms for column, ms in _STRETCHED_MS.items())
    )
    if too_short or too_long:
        return (
            f"at {bpm:.0f} beats a minute, the waves are too {'short' if too_short else 'long'} for a human heart; "
            f"check {_check_rate(labels)}"
        )
    return None


def _doubt_about_signal(labels: Result, detected: bool) -> str | None:
    beats = labels.beats
    unusable = labels.unusable
    if detected and not len(beats) and not _share(labels, VENTRICULAR_FIBRILLATION):
        reasons = ", ".join(dict.fromkeys(unusable["reason"]))
        return f"found no ECG ({reasons}); check the lead, and {_check_rate(labels)}"
    if detected and len(beats):
        spans = spans_in_table(unusable, "reason")
        samples = len(labels.recording.signal)
        if np.diff(span_rows(spans, NO_ECG)).sum() > _NEARLY_ALL * samples:
            return f"found an ECG in only a small part of the signal; check the lead, and {_check_rate(labels)}"
        noise = np.diff(span_rows(spans, NOISE)).sum() / samples
        poor = np.mean(beats["quality"].to_numpy() < POOR_QUALITY)
        if noise + (1 - noise) * poor > _MOSTLY:
            return "most of the signal is too noisy to tell its rhythm; look at the report, or try another lead"
    return None


def _doubt_about_rhythm(labels: Result) -> str | None:
    if set(labels.rhythms["rhythm"].tolist()) != {UNDETERMINED}:
        return None
    return (
        "the rhythm is undetermined throughout, so the share of fibrillation is left empty. "
        "The signal may be too short or too poor, or its rhythm one that the model does not know"
    )


def _share(labels: Result, rhythm: str) -> float:
    rhythms = labels.rhythms
    lengths = rhythms["stop"].to_numpy() - rhythms["start"].to_numpy()
    return lengths[rhythms["rhythm"].to_numpy() == rhythm].sum() / len(labels.recording.signal)


def _animal_bpm(labels: Result) -> float | None:
    """Return the rate of sharp, steady beats in the middle of the recording, if they are too fast to be human."""
    recording = labels.recording
    fs = recording.fs
    length = int(_EXCERPT_S * fs)
    start = max((len(recording.signal) - length) // 2, 0)
    if fs < _MIN_ANIMAL_FS or len(recording.signal) < fs:
        return None
    excerpt = np.nan_to_num(read_leads(recording, start, start + length, leads_by_use(labels)[:1])[:, 0])
    step = round(fs / _MIN_ANIMAL_FS)
    excerpt = excerpt / (np.abs(excerpt).max() or 1)
    energy = np.square(excerpt[step:] - excerpt[:-step])
    if not np.mean(energy**2) > _MIN_KURTOSIS * energy.mean() ** 2:
        return None
    envelope = np.convolve(np.sqrt(energy), np.hanning(round(2 * _SMOOTHING_S * fs)), "same")
    autocorrelation = np.fft.irfft(np.abs(np.fft.rfft(envelope - envelope.mean())) ** 2)
    shortest, longest = (round(60 * fs / bpm) for bpm in reversed(_ANIMAL_BPM))
    peaks = autocorrelation[shortest:longest] / autocorrelation[0]
    # A multiple of the period correlates nearly as well, so take the first peak that comes near the best.
    first = int(np.argmax(peaks >= max(_NEAR_BEST * peaks.max(), _MIN_AUTOCORRELATION)))
    period = first + int(peaks[first : first + shortest // 2].argmax())
    return 60 * fs / (shortest + period) if period and peaks[period] > _MIN_AUTOCORRELATION else None
