"""A beat's profile: one row of numbers for each lead, so that the signal can be let go.

A row holds the windows of `GROUP` and then the single numbers of `COLUMN`. Both map a name to its place in the row.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, P, T
from beatprint.observe.preprocessing.blocks import SignalBlock
from beatprint.observe.preprocessing.lead import PreprocessedLead, amplitude_context
from beatprint.observe.preprocessing.windows import PAD, Columns, offsets_ms
from beatprint.observe.waves.alignment import nearest, refine_centres
from beatprint.observe.waves.delineator import Delineation, JoinedDelineation
from beatprint.observe.waves.midway_p import midway_p_waves
from beatprint.observe.waves.template import AFTER, BEFORE
from beatprint.transforms.conditioning import FS
from beatprint.transforms.fingerprints import DESCRIPTORS
from beatprint.transforms.kernels import kernel
from beatprint.transforms.sifting import HILBERT_FEATURES, IMFS

# Where each window is sampled, from the beat's centre.
_WINDOWS = {
    "p": offsets_ms((-300, -72, 12)),
    "qrs": offsets_ms((-104, 144, 8)),
    "t": offsets_ms((132, 432, 20)),
    "slopes": offsets_ms((-120, 140, 20)),
}
_RAMPS = {name: (offsets - offsets.mean()).astype(np.float32) for name, offsets in _WINDOWS.items()}
_TRENDS = {name: ramp / np.linalg.norm(ramp) for name, ramp in _RAMPS.items()}
_SPIKE_EDGES_MS = (-260, -152, -92, -44, 0, 60, 140, 260)  # of the bins in which a pacemaker's spike is sought
_MAX_SPIKE = 6e4  # in beat amplitudes; about the most that the float16 of a stored row can hold
_ATRIAL_OFFSET = int(0.16 * FS)  # before the beat, where a P wave's event would lie
# Trained models depend on these two. They are tighter than the limits by which the tables assign waves to beats.
_MAX_P_TO_QRS = 0.45 * FS
_MAX_QRS_TO_T = 0.7 * FS
_MAX_P_COUNT = 3
_MAX_P_DISTANCE_S = 2.5
_MAX_EVENT_DISTANCE = 5 * FS
_WAVE_LOG_ODDS = (-4.0, 9.0)  # of a wave that is absent, and the most that counts
_T_OFFSET = int(0.28 * FS)  # after the beat, where a T wave's event would lie

_SCALE = ("quality", "log_amplitude")
_WIDTHS = {
    "p": len(_WINDOWS["p"]),
    "qrs": len(_WINDOWS["qrs"]),
    "t": len(_WINDOWS["t"]),
    "scale": len(_SCALE),
    "slopes": len(_WINDOWS["slopes"]),
    "curvatures": len(_WINDOWS["slopes"]),
    "spikes": len(_SPIKE_EDGES_MS) - 1,
    "fingerprints": 2 * len(DESCRIPTORS),  # of the event at the QRS, and of the one before it
    "hht": 2 * IMFS * HILBERT_FEATURES,
    "wave_fingerprints": 2 * len(DESCRIPTORS),  # of the events at the P wave's peak and at the T wave's
    "wave_hht": 2 * IMFS * HILBERT_FEATURES,
    "amplitude": 2,
}
_SINGLE_NUMBERS = (
    *("log_odds", "qrs_correlation", "p_correlation", "noise_before", "noise_after"),
    *("qrs_width_s", "qrs_onset_s", "has_p", "pr_s", "p_width_s", "p_count", "has_t", "qt_s"),
    *("p_log_odds", "lone_p_log_odds", "last_p_s", "last_p_log_odds", "p_to_p_s"),
    *("midway_p_correlation", "midway_p_gain"),
)
_STOPS = dict(zip(_WIDTHS, accumulate(_WIDTHS.values()), strict=True))
GROUP = {name: slice(stop - _WIDTHS[name], stop) for name, stop in _STOPS.items()}
COLUMN = {name: sum(_WIDTHS.values()) + number for number, name in enumerate(_SINGLE_NUMBERS)}
COLUMN |= {name: GROUP["scale"].start + number for number, name in enumerate(_SCALE)}
SHAPE_LENGTH = GROUP["scale"].stop  # the start of a row, which is enough to cluster the beats and to embed them
WAVEFORM = slice(0, GROUP["t"].stop)  # the P, QRS and T windows
ROW_LENGTH = sum(_WIDTHS.values()) + len(_SINGLE_NUMBERS)


def window_part(name: str, first_ms: int, last_ms: int) -> slice:
    """Return the columns, within the named window, that are sampled from one time to another, both included."""
    offsets = _WINDOWS[name]
    start = np.searchsorted(offsets, first_ms * FS // 1000)
    stop = np.searchsorted(offsets, last_ms * FS // 1000, "right")
    return slice(int(start), int(stop))


def spike_bins(start_ms: int, stop_ms: int) -> slice:
    """Return the columns, within the block of spikes, between two of the bins' edges."""
    return slice(_SPIKE_EDGES_MS.index(start_ms), _SPIKE_EDGES_MS.index(stop_ms))


def gather_profiles(
    block: Delineation, by_lead: Sequence[np.ndarray], signal: SignalBlock
) -> tuple[np.ndarray, np.ndarray]:
    """Return the profiles of each QRS among a block's fiducials, given those of each of its leads.

    Returns
    -------
    profiles : array of shape (leads, beats, `ROW_LENGTH`)
        As float16, which halves what a week of beats takes.
        Zero for a lead that is bad throughout. Amplitudes are in the unit of each lead's `raw` samples.
    centres : array of shape (beats,)
        In the block's own samples; NaN for a given beat that could not be read.
    """
    readable = block.rows >= 0
    rows = block.rows[readable]
    profiles = np.zeros((signal.signal.shape[1], len(readable), ROW_LENGTH), np.float16)
    for delineation, own in zip(block.per_lead, by_lead, strict=True):
        profiles[delineation.column, readable] = own.take(rows, 0)

    centres = np.full(len(readable), np.nan)
    if len(rows):
        samples = [delineation.template.beats for delineation in block.per_lead]
        weights = [delineation.quality + 1e-12 for delineation in block.per_lead]
        centres[readable] = signal.first + np.average(samples, axis=0, weights=weights)[rows] * signal.fs / FS
    return profiles, centres


def join_profiles(parts: Sequence[np.ndarray], log_units: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the beats of all the parts, each of which has its own unit for each lead, in one unit; and that unit."""
    common = np.fmax.reduce(log_units)
    joined = np.concatenate(parts, axis=1)
    shifts = np.nan_to_num(np.array(log_units) - common).repeat([part.shape[1] for part in parts], axis=0)
    joined[..., COLUMN["log_amplitude"]] += shifts.T
    return joined, common


def profile_beats(delineation: JoinedDelineation) -> list[np.ndarray]:
    """Return for each of the joined leads a float32 row of `ROW_LENGTH` for each beat."""
    template = delineation.template
    lead = template.lead
    beats = template.beats
    rows = np.zeros((len(beats), ROW_LENGTH), np.float32)
    if not len(beats):
        return template.by_lead.split(rows)

    centres = refine_centres(lead.slope_envelope, beats + PAD)
    rows[:, GROUP["p"]] = _levelled_windows(lead.lowpass_20hz, centres, _WINDOWS["p"], _TRENDS["p"])
    rows[:, GROUP["qrs"]] = _levelled_windows(lead.bandpassed, centres, _WINDOWS["qrs"], 0 * _TRENDS["qrs"])
    rows[:, GROUP["t"]] = _levelled_windows(lead.lowpass_20hz, centres, _WINDOWS["t"], _TRENDS["t"])

    around = beats[:, None] + PAD + _WINDOWS["slopes"]
    rows[:, GROUP["slopes"]] = lead.slope_envelope[around]
    rows[:, GROUP["curvatures"]] = lead.curvature_envelope[around]

    # A pacemaker's spike lies above the band of the conditioned lead.
    each_second = np.where(np.isfinite(lead.beat_amplitude), lead.beat_amplitude, 1)
    amplitudes = np.interp(beats / FS, np.arange(len(each_second)), each_second)
    edges = template.by_lead.split(lead.layout.own(beats)[:, None] + np.array(_SPIKE_EDGES_MS) * FS // 1000)
    spikes = [_peak_curvature(live.wideband, own) for live, own in zip(delineation.members, edges, strict=True)]
    rows[:, GROUP["spikes"]] = np.minimum(np.concatenate(spikes) / amplitudes[:, None], _MAX_SPIKE)
    rows[:, GROUP["amplitude"]] = amplitude_context(lead, beats)

    intervals = _wave_intervals(delineation)
    at_waves = _nearest_events(lead, np.column_stack([intervals["p_peak"], intervals["t_peak"]]))
    rows[:, GROUP["wave_fingerprints"]], rows[:, GROUP["wave_hht"]] = at_waves
    at_beat = _nearest_events(lead, np.column_stack([beats, beats - _ATRIAL_OFFSET]))
    rows[:, GROUP["fingerprints"]], rows[:, GROUP["hht"]] = at_beat

    numbers = {
        "quality": delineation.quality,
        "log_amplitude": np.log(amplitudes),
        "log_odds": delineation.log_odds,
        "qrs_correlation": template.qrs_correlation,
        "p_correlation": template.p_correlation,
        "noise_before": template.residual_rms[:, BEFORE],
        "noise_after": template.residual_rms[:, AFTER],
        **intervals,
        **midway_p_waves(template, intervals["p_peak"]),
    }
    for name, column in COLUMN.items():
        rows[:, column] = numbers[name]
    return template.by_lead.split(rows)


def _nearest_events(lead: PreprocessedLead, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the descriptors and the Hilbert-Huang features of the events at each row of samples; zero for none."""
    events, distance = nearest(samples, lead.events)
    is_missing = distance >= _MAX_EVENT_DISTANCE
    descriptors, hht = (
        values.take(events, 0, mode="clip") if len(values) else np.zeros((*samples.shape, values.shape[1]), np.float32)
        for values in (lead.descriptors, lead.hht)
    )
    descriptors[is_missing] = hht[is_missing] = 0
    return descriptors.reshape(len(samples), -1), hht.reshape(len(samples), -1)


def _wave_intervals(delineation: JoinedDelineation) -> Columns:
    """Return each beat's intervals in this lead, which are zero where a wave is absent. PR ends at the QRS's centre."""
    beats = delineation.template.beats
    qrs = delineation.points[QRS]

    p_waves, p_before = _sort_waves(delineation.points[P], beats)
    p = p_waves[p_before - 1]
    of_earlier_leads = delineation.template.lead.layout.by_lead(delineation.points[P][:, PEAK]).edges
    p_count = p_before - np.maximum(np.append(0, p_before[:-1]), of_earlier_leads[delineation.template.by_lead.numbers])
    has_p = (p_count > 0) & (beats - p[:, PEAK] < _MAX_P_TO_QRS)

    t_waves, t_before = _sort_waves(delineation.points[T], beats)
    t = t_waves[t_before]
    t_count = np.diff(t_before, append=len(delineation.points[T]))
    has_t = (t_count > 0) & (t[:, PEAK] - beats < _MAX_QRS_TO_T)

    absent, most = _WAVE_LOG_ODDS
    p_odds = np.append(
        delineation.wave_log_odds[P][delineation.points[P][:, PEAK].argsort()].clip(absent, most), absent
    )
    has_two = (p_count > 0) & (p_before - of_earlier_leads[delineation.template.by_lead.numbers] > 1)
    last_lone = np.where(p_count > has_p, p_before - 1 - has_p, -1)
    return {
        "p_peak": np.where(has_p, p[:, PEAK], beats - _ATRIAL_OFFSET),
        "t_peak": np.where(has_t, t[:, PEAK], beats + _T_OFFSET),
        "p_log_odds": np.where(has_p, p_odds[p_before - 1], absent),
        "lone_p_log_odds": p_odds[last_lone],
        "last_p_s": (p_count > 0) * np.minimum((beats - p[:, PEAK]) / FS, _MAX_P_DISTANCE_S),
        "last_p_log_odds": np.where(p_count > 0, p_odds[p_before - 1], absent),
        "p_to_p_s": has_two * np.minimum((p[:, PEAK] - p_waves[(p_before - 2).clip(0), PEAK]) / FS, _MAX_P_DISTANCE_S),
        "qrs_width_s": (qrs[:, OFFSET] - qrs[:, ONSET]) / FS,
        "qrs_onset_s": (beats - qrs[:, ONSET]) / FS,
        "has_p": has_p,
        "pr_s": has_p * (beats - p[:, ONSET]) / FS,
        "p_width_s": has_p * (p[:, OFFSET] - p[:, ONSET]) / FS,
        "p_count": np.minimum(p_count, _MAX_P_COUNT),
        "has_t": has_t,
        "qt_s": has_t * (t[:, OFFSET] - qrs[:, ONSET]) / FS,
    }


def _sort_waves(points: np.ndarray, beats: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the waves in order, with a last row that stands for none; and how many peak before each beat."""
    ordered = points[points[:, PEAK].argsort()]
    return np.vstack([ordered, np.zeros(points.shape[1])]), np.searchsorted(ordered[:, PEAK], beats)


@kernel
def _levelled_windows(trace: np.ndarray, centres: np.ndarray, offsets: np.ndarray, trend: np.ndarray) -> np.ndarray:
    """Interpolate the trace at each offset from each fractional centre; remove the mean, and a trend of unit length."""
    windows = np.empty((len(centres), len(offsets)), np.float32)
    for n in range(len(centres)):
        whole = int(centres[n])
        part = np.float32(centres[n] - whole)
        summed = slope = np.float32(0)
        for k in range(len(offsets)):
            before = trace[whole + offsets[k]]
            windows[n, k] = before + part * (trace[whole + offsets[k] + 1] - before)
            summed += windows[n, k]
            slope += windows[n, k] * trend[k]
        for k in range(len(offsets)):
            windows[n, k] -= summed / np.float32(len(offsets)) + slope * trend[k]
    return windows


@kernel
def _peak_curvature(trace: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return the greatest second difference between each pair of edges."""
    out = np.empty((len(edges), edges.shape[1] - 1), np.float32)
    for n in range(len(edges)):
        for k in range(edges.shape[1] - 1):
            peak = np.float32(0)
            part = trace[max(edges[n, k] - 1, 0) : max(edges[n, k + 1] + 1, 0)]
            for i in range(len(part) - 2):
                peak = max(peak, abs(part[i] + part[i + 2] - np.float32(2) * part[i + 1]))
            out[n, k] = peak
    return out
