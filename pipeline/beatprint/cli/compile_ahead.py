"""Compile the kernels of the last steps into the cache, while another process compiles those of the first.

Numba compiles on one core. Run as a program, this takes blank data through the steps, from the last one backwards.
"""

import numpy as np

from beatprint.api.format_1 import BeatHmms
from beatprint.api.inference import Batch, infer_batches
from beatprint.api.model import load_model
from beatprint.beats import descriptors
from beatprint.preprocessing.layout import Layout
from beatprint.preprocessing.lead import PreprocessedLead
from beatprint.preprocessing.windows import PAD
from beatprint.rhythm import frames
from beatprint.transforms.conditioning import FS
from beatprint.transforms.fingerprints import DESCRIPTORS
from beatprint.transforms.running import Ragged
from beatprint.transforms.sifting import HILBERT_FEATURES, IMFS
from beatprint.waves.qrs_features import QrsCandidates
from beatprint.waves.template import average_beats

_SECONDS = 10
_FRAMES = _SECONDS // frames.FRAME_S


def run_last_steps() -> None:
    """Run the rhythm model, the beat classifier, the frames' features and the template on a blank lead."""
    model = load_model()
    times_s = np.arange(1.0, _SECONDS)
    batch = Batch(
        frames=np.zeros((1, _FRAMES, frames.ROW_LENGTH), np.float16),
        descriptors=np.zeros((1, len(times_s), descriptors.ROW_LENGTH), np.float16),
        times_s=times_s,
        rr_s=np.ones(len(times_s)),
        own_frames=slice(None),
        own_beats=slice(None),
    )
    assert not isinstance(model.rhythms, BeatHmms)
    ((_, _, states),) = infer_batches(model.beats, model.rhythms.classifier, [batch])
    model.rhythms.hmms.decode(states.astype(float), np.ones(states.shape, bool))

    beats = (times_s * FS).astype(np.int64)
    template = average_beats(_blank_lead(), beats)
    frames.describe_frames(template, QrsCandidates(beats, np.zeros(len(beats), np.float32)), Ragged([_FRAMES]))


def _blank_lead() -> PreprocessedLead:
    samples = _SECONDS * FS
    trace = np.zeros(samples + 2 * PAD, np.float32)
    return PreprocessedLead(
        layout=Layout.of([samples]),
        bandpassed=trace,
        lowpass_20hz=trace,
        lowpass_7hz=trace,
        detail=trace,
        slope_envelope=trace,
        curvature_envelope=trace,
        valid=np.ones(samples, bool),
        beat_amplitude=np.ones(_SECONDS + 1, np.float32),
        amplitude_ratios=np.zeros((_SECONDS + 1, 2), np.float32),
        events=np.empty(0, np.int64),
        signs=np.empty(0, np.float32),
        descriptors=np.empty((0, len(DESCRIPTORS)), np.float32),
        hht=np.empty((0, IMFS * HILBERT_FEATURES), np.float32),
    )


if __name__ == "__main__":
    run_last_steps()
