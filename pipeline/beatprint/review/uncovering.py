"""Find what the model's rhythm had ruled out, once a person gives the stretch another name.

Fibrillation and flutter list no P waves, and ventricular fibrillation and unusable signal no beats. The shipped
model looks for them in the signal, in fixed blocks, so that what it finds does not depend on the order of the answers.
"""

import warnings
from collections.abc import Sequence

import numpy as np

from beatprint.core.errors import BeatprintWarning
from beatprint.core.fiducials import PEAK, QRS, Fiducials, P, assign_waves_to_beats
from beatprint.core.recording import Recording
from beatprint.core.rhythms import AF_RHYTHMS, AV_BLOCK, VENTRICULAR_FIBRILLATION, VENTRICULAR_RUN
from beatprint.core.spans import Span, cut_out, in_spans, spans_of
from beatprint.model.model import load_model
from beatprint.observe.observer import Leads, observe
from beatprint.results.evidence import Uncovered
from beatprint.results.stored_signal import MissingSignalError

_BLOCK_S = 120
_MARGIN_S = 10


def uncover(
    recording: Recording, underlying: list[Span], named: list[Span], known: Uncovered
) -> tuple[Uncovered, Fiducials]:
    """Return all that is known of the signal by now, and the P waves and the bare beats that the names bring out."""
    with_beats = [span for span in named if span.name != VENTRICULAR_FIBRILLATION]
    had_beats = [span for span in underlying if span.name != VENTRICULAR_FIBRILLATION]
    had_p_waves = [span for span in underlying if span.name not in AF_RHYTHMS]
    lacking = {
        QRS: cut_out(with_beats, had_beats),
        P: cut_out([span for span in with_beats if span.name not in AF_RHYTHMS], had_p_waves),
    }
    try:
        known = _with_blocks_of([*lacking[QRS], *lacking[P]], recording, known)
    except MissingSignalError as error:
        warnings.warn(f"a renamed stretch lacks its beats or P waves. {error}", BeatprintWarning, stacklevel=2)

    peaks = known.points[:, PEAK]
    wanted = np.zeros(len(peaks), bool)
    for kind, excuse in ((QRS, VENTRICULAR_RUN), (P, AV_BLOCK)):
        is_likely = ~known.is_stray | in_spans(peaks, spans_of(named, excuse))
        wanted |= (known.kinds == kind) & in_spans(peaks, lacking[kind]) & is_likely
    return known, Fiducials.unmeasured(known.kinds, known.points, known.leads).take(wanted)


def _with_blocks_of(spans: Sequence[Span], recording: Recording, known: Uncovered) -> Uncovered:
    length = round(_BLOCK_S * recording.fs)
    needed = {block for span in spans for block in range(span.start // length, (span.stop - 1) // length + 1)}
    new = [_look_at(block, length, recording) for block in sorted(needed - set(known.blocks.tolist()))]
    return Uncovered(*map(np.concatenate, zip(known, *new, strict=True))) if new else known


def _look_at(block: int, length: int, recording: Recording) -> Uncovered:
    fs = recording.fs
    margin = round(_MARGIN_S * fs)
    origin = max(block * length - margin, 0)
    signal = recording.signal[origin : (block + 1) * length + margin]
    (observed,) = observe([Leads(signal, fs)], load_model().delineator, 1)

    cycles = Fiducials.of_qrs_peaks(observed.cycles[in_spans(observed.cycles, observed.unusable)])
    is_stray = np.append(assign_waves_to_beats(observed.fiducials, fs) < 0, np.ones(len(cycles.kinds), bool))
    found = Fiducials.join([observed.fiducials, cycles]).shifted(origin)
    rows = np.isin(found.kinds, (P, QRS)) & (found.points[:, PEAK] // length == block)
    return Uncovered(np.array([block]), found.kinds[rows], found.points[rows], found.leads[rows], is_stray[rows])
