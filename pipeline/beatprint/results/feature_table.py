"""The beats' profiles as a table with named columns, for a user's own models."""

import numpy as np
import pandas as pd

from beatprint.interpret.beats.morphology import morphology_features
from beatprint.interpret.beats.rr_features import rr_features
from beatprint.observe.profiles import COLUMN, GROUP
from beatprint.transforms.fingerprints import DESCRIPTORS
from beatprint.transforms.sifting import IMFS

_HILBERT_NAMES = [
    f"imf{number + 1}_{measure}" for number in range(IMFS) for measure in ("amplitude", "frequency", "energy")
]
# These names are promised to users, so they are listed here and do not follow the classifier's own features.
_RR = ("before", "near_median", "against_near", "against_wide", "against_slow", "previous", "next")
_IRREGULARITY = ("irregularity_lag_1", "irregularity_lag_2", "irregularity_lag_3")
_SINGLE = ("qrs_width_s", "has_p", "pr_s", "p_width_s", "has_t", "qt_s", "qrs_correlation", "p_correlation")
_NOISE = ("noise_before", "noise_after")
_MORPHOLOGY = ("slope_width", "steepness", "t_over_qrs")


def feature_table(profiles: np.ndarray, rr_s: np.ndarray) -> pd.DataFrame:
    """Return finite features of the beats, all from the lead of best quality."""
    best = profiles[..., COLUMN["quality"]].sum(axis=1, dtype=np.float32).argmax()
    described = profiles[best].astype(np.float32)
    # Even without a beat the table has its columns.
    timing = rr_features(rr_s if len(rr_s) else np.ones(1)).columns
    morphology = morphology_features(described)

    columns = {f"rr_{name}": timing[name][: len(rr_s)] for name in (*_RR, *_IRREGULARITY)}
    columns |= {name: described[:, COLUMN[name]] for name in (*_SINGLE, *_NOISE)}
    columns |= {name: morphology[name] for name in _MORPHOLOGY}
    for block, names in (("fingerprints", DESCRIPTORS), ("hht", _HILBERT_NAMES)):
        at_qrs = described[:, GROUP[block]][:, : len(names)]
        at_p, at_t = np.split(described[:, GROUP[f"wave_{block}"]], 2, axis=1)
        for wave, values in (("p", at_p), ("qrs", at_qrs), ("t", at_t)):
            columns |= {f"{wave}_{name}": column for name, column in zip(names, values.T, strict=True)}
    for wave in ("p", "qrs", "t"):
        columns |= {f"{wave}_sample_{at:02}": column for at, column in enumerate(described[:, GROUP[wave]].T)}
    return pd.DataFrame(
        np.nan_to_num(np.column_stack(list(columns.values())), posinf=0, neginf=0), columns=list(columns)
    )
