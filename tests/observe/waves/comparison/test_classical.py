"""The sample-by-sample HMM, against SciPy's mixtures."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from beatprint.core.errors import UsageError
from beatprint.observe.preprocessing.lead import FrontEndSettings, preprocess_lead
from beatprint.observe.waves.comparison.classical import PART_OF, observe_samples
from beatprint.observe.waves.comparison.common import log_emissions
from beatprint.simulation.ecg import synthesize
from beatprint.simulation.settings import SimulationSettings
from beatprint.training.fit_classical import fit_classical
from beatprint.training.settings import Classical
from beatprint.transforms.conditioning import FS

SETTINGS = Classical("classical", clusters=3, iterations=2)


@pytest.fixture
def segmenter(fitted):
    return fitted("classical")


def test_the_emissions_are_mixtures_of_gaussians(segmenter):
    mixtures, values = (
        segmenter.emissions,
        observe_samples(
            preprocess_lead(synthesize(SimulationSettings(seconds=20, fs=FS))[0].signal[:, 0], FS, FrontEndSettings())
        )[500:600],
    )
    for state in range(len(PART_OF)):
        clusters = zip(
            mixtures.weights[:, state], mixtures.means[:, state], mixtures.covariances[:, state], strict=True
        )
        joint = [np.log(weight) + multivariate_normal.logpdf(values, *duration) for weight, *duration in clusters]
        np.testing.assert_allclose(log_emissions(mixtures, values)[:, state], np.logaddexp.reduce(joint), atol=1e-6)


@pytest.mark.parametrize("field", ["transitions", "weights", "means", "covariances"])
def test_a_damaged_model_is_refused(segmenter, field):
    part = segmenter if hasattr(segmenter, field) else segmenter.emissions
    values = getattr(part, field)
    for damaged in (values[:, 1:], values * np.nan, *[-values] * (field != "means")):
        with pytest.raises(ValueError, match=field):
            replace(part, **{field: damaged})


def test_bad_settings_are_refused(corpus):
    with pytest.raises(UsageError, match=r"segmenter\.iterations must be from 0 to 1000; got -1"):
        fit_classical(corpus, replace(SETTINGS, iterations=-1))
