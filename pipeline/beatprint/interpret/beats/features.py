"""Assemble the classifier's features, which describe each beat by how it differs from the patient's dominant beat.

Morphology and RR intervals are combined as by de Chazal, O'Dwyer and Reilly (2004, doi:10.1109/TBME.2004.827359), but
most features here are relative to the patient's own template. Which beats make the template depends on their classes,
so the features are computed twice: from a rule of thumb, and then from the first pass's probabilities.

The names of the blocks, and the order of the columns in each, are part of the model format.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beatprint.core.annotations import CLASSES
from beatprint.interpret.beats.atrial_features import atrial_activity_features, atrial_pace_features, sinus_p_features
from beatprint.interpret.beats.classes import N, Q, S, V
from beatprint.interpret.beats.cluster_features import (
    TEMPLATE_BEATS,
    cluster_features,
    cluster_history_features,
    fusion_features,
)
from beatprint.interpret.beats.clusters import Clusters, Members, cluster_beats
from beatprint.interpret.beats.morphology import (
    INTERVAL_SCALE,
    PARTS,
    Comparison,
    common_scale,
    compare_waveforms,
    morphology_features,
    normalised_waveform,
    slope_profile,
    template_shape,
)
from beatprint.interpret.beats.rr_features import RrFeatures, prematurity_features, rr_features, sustained_run_features
from beatprint.interpret.beats.swing_features import swing_features
from beatprint.learning.onnx_model import Features
from beatprint.observe.preprocessing.windows import LOG_ODDS_SCALE, QRS_LOG_ODDS_RANGE, Columns, stack_features
from beatprint.observe.profiles import COLUMN, GROUP
from beatprint.transforms.running import Ragged, row_sums

_INTERVALS = ("pr_s", "p_width_s", "p_count", "has_t", "qt_s")
_PR_BEATS = 8  # a half-window

# How much a beat counts towards the dominant template, where an N beat counts 1.
_S_WEIGHT = 0.2
_Q_WEIGHT = 0.3
_MIN_WEIGHT = 0.003

# The rule of thumb: the middle and the scale of two logistic steps.
_WIDE_QRS_S = 0.125
_WIDE_QRS_SCALE_S = 0.025
_MAX_QRS_S = 0.3
_PREMATURE = 0.12  # a log ratio of RR intervals
_PREMATURE_SCALE = 0.04
_MEDIAN_RR_BEATS = 6


@dataclass(frozen=True, eq=False)
class DominantBeats:
    """For each beat, the dominant cluster around it, and how much the beat itself counts as a normal one."""

    members: Members
    normal_weight: np.ndarray

    @classmethod
    def of(cls, clusters: Clusters, probabilities: np.ndarray) -> "DominantBeats":
        """Find them from the probability of each class for each beat."""
        weight = probabilities[:, N] + _S_WEIGHT * probabilities[:, S] + _Q_WEIGHT * probabilities[:, Q] + _MIN_WEIGHT
        return cls(clusters.heaviest(weight), weight)

    @property
    def is_member(self) -> np.ndarray:
        """Whether each beat is itself of the dominant cluster."""
        return self.members.is_member

    def mean(self, values: np.ndarray, counted: np.ndarray | int = 1) -> np.ndarray:
        """Return, for each beat, the mean row of `values` over the dominant beats near it that are `counted`."""
        return self.members.mean(values, self.normal_weight * counted, TEMPLATE_BEATS)


@dataclass(frozen=True, eq=False)
class BeatFeatures:
    """The beats of some leads, lead after lead, and all about them that does not depend on their classes."""

    profiles: np.ndarray
    waveforms: np.ndarray
    rr: RrFeatures
    clusters: Clusters
    morphology: Columns
    fixed_groups: Features

    @classmethod
    def of(cls, profiles: np.ndarray, rr_s: np.ndarray, by_lead: Ragged) -> "BeatFeatures":
        """Make them from the rows of `describe_beats`, and the interval before each beat."""
        profiles = profiles.astype(np.float32, copy=False)
        waveforms = common_scale(profiles, by_lead)
        rr = rr_features(rr_s, by_lead)
        morphology = morphology_features(profiles)
        intervals = {name: profiles[:, COLUMN[name]] for name in _INTERVALS}
        fixed_groups = {
            "rhythm": stack_features(rr.columns),
            "swing": stack_features(swing_features(rr)),
            "atrial_pace": stack_features(atrial_pace_features(profiles, rr)),
            "waves": stack_features(morphology | intervals),
            "waveform.slopes": slope_profile(profiles),
            "waveform.shape": normalised_waveform(profiles),
            "waveform.atria": stack_features(atrial_activity_features(profiles, waveforms, by_lead)),
        }
        clusters = Clusters(cluster_beats(waveforms[:, GROUP["qrs"]], by_lead), by_lead)
        history = cluster_history_features(clusters, rr.before, profiles[:, COLUMN["has_p"]])
        fixed_groups["history"] = stack_features(sustained_run_features(rr) | history)
        return cls(profiles, waveforms, rr, clusters, morphology, fixed_groups)

    @property
    def by_lead(self) -> Ragged:
        """How the beats divide among the leads."""
        return self.rr.by_lead

    def column(self, name: str) -> np.ndarray:
        """Return one of the profiles' single numbers for each beat."""
        return self.profiles[:, COLUMN[name]]

    @cached_property
    def first_pass_features(self) -> Features:
        """The features for which a rule of thumb says which beats are normal."""
        return self.features(self._heuristic_prior())

    def _heuristic_prior(self) -> np.ndarray:
        """Return rough class probabilities: a narrow beat, on time and after a P wave, is likely normal."""
        width_s = self.column("qrs_width_s").clip(0, _MAX_QRS_S)
        narrow = 1 / (1 + np.exp((width_s - _WIDE_QRS_S) / _WIDE_QRS_SCALE_S))
        earliness = self.by_lead.running_median(self.rr.before, _MEDIAN_RR_BEATS) - self.rr.before
        on_time = 1 / (1 + np.exp((earliness - _PREMATURE) / _PREMATURE_SCALE))

        # Each sign has a floor, since a patient's normal beats may all be wide or lack a P wave.
        by_width = 0.15 + 0.85 * narrow
        by_timing = 0.1 + 0.9 * on_time
        by_p_wave = 0.4 + 0.6 * self.column("has_p")
        probabilities = np.zeros((len(narrow), len(CLASSES)), np.float32)
        probabilities[:, N] = by_width * by_timing * by_p_wave
        probabilities[:, V] = (1 - probabilities[:, N]) * (1 - narrow)
        return probabilities

    def features(self, probabilities: np.ndarray) -> Features:
        """Return named blocks with a row for each beat, given the probability of each class for each."""
        dominant = DominantBeats.of(self.clusters, probabilities)
        is_dominant = dominant.is_member
        timing = prematurity_features(self.rr, probabilities[:, N] + probabilities[:, Q], is_dominant)
        measures = self._measures_against(dominant)

        template = dominant.mean(self.waveforms)
        comparisons = compare_waveforms(self.waveforms, template, *PARTS)
        qrs = GROUP["qrs"]
        ventricular = probabilities[:, V] * ~is_dominant
        waveform = {
            **_template_features(comparisons, dominant, self.by_lead),
            **sinus_p_features(self.profiles, self.waveforms, self.rr, dominant.members, dominant.normal_weight),
            **fusion_features(self.clusters, self.waveforms[:, qrs], template[:, qrs], ventricular),
        }

        deviations = {
            "prematurity": timing["prematurity"],
            "pause": self.rr.after - self.rr.before + timing["prematurity"],
            "pr_deviation": measures["pr_deviation"],
            **{f"{part}_distance": comparisons[part].distance for part in ("late_p", "qrs", "t")},
        }
        evidence = deviations | self.morphology
        cluster = cluster_features(self.clusters, evidence, self.column("pr_s"), self.rr.before, is_dominant)

        return {
            **self.fixed_groups,
            "prematurity": stack_features(timing),
            "against_usual": stack_features(measures),
            "waveform.against_usual": stack_features(waveform),
            "family": stack_features(cluster),
            "descriptors": _minus_dominant(self.profiles[:, GROUP["fingerprints"]], dominant),
            "hht": _minus_dominant(self.profiles[:, GROUP["hht"]], dominant),
            "descriptors.waves": _against_dominant(self.profiles[:, GROUP["wave_fingerprints"]], dominant),
            "hht.waves": _against_dominant(self.profiles[:, GROUP["wave_hht"]], dominant),
            "evidence": np.hstack([stack_features(self._evidence(dominant)), self.profiles[:, GROUP["amplitude"]]]),
            "waveform.neighbours": stack_features(_neighbour_features(comparisons, self.by_lead)),
            "waveform.template": template_shape(template),
        }

    def _evidence(self, dominant: DominantBeats) -> Columns:
        """Return how sure the segmenter is of each beat and of its P waves, and of those around it."""
        qrs = self.column("log_odds").clip(*QRS_LOG_ODDS_RANGE)
        p = self.column("p_log_odds")
        lone_p = self.column("lone_p_log_odds")
        usual_qrs, usual_p = dominant.mean(np.column_stack([qrs, p])).T
        columns = {
            "previous_qrs": self.by_lead.shifted(qrs, -1),
            "next_qrs": self.by_lead.shifted(qrs, 1),
            "near_qrs": self.by_lead.running_mean(qrs, 3),
            "qrs_change": qrs - usual_qrs,
            "p": p,
            "p_change": p - usual_p,
            "previous_p": self.by_lead.shifted(p, -1),
            "next_p": self.by_lead.shifted(p, 1),
            "near_p": self.by_lead.running_mean(p, 4),
            "lone_p": lone_p,
            "next_lone_p": self.by_lead.shifted(lone_p, 1),
            "near_lone_p": self.by_lead.running_mean(lone_p, 4),
        }
        return {name: odds / LOG_ODDS_SCALE for name, odds in columns.items()}

    def _measures_against(self, dominant: DominantBeats) -> Columns:
        """Return each beat's morphology and PR interval, less those of the dominant beats."""
        morphology = stack_features(self.morphology)
        differences = morphology - dominant.mean(morphology)

        has_p = self.column("has_p")
        pr_s = self.column("pr_s")
        pr_change_s = has_p * (pr_s - dominant.mean(pr_s[:, None], counted=has_p).ravel())
        pr_deviation = np.sqrt(np.abs(pr_change_s))
        return {
            **dict(zip(self.morphology, differences.T, strict=True)),
            "pr_change": pr_change_s * INTERVAL_SCALE,
            "pr_deviation": pr_deviation,
            "near_pr_deviation": self.by_lead.running_mean(pr_deviation, _PR_BEATS),
        }


def _template_features(comparisons: dict[str, Comparison], dominant: DominantBeats, by_lead: Ragged) -> Columns:
    """Return how each part of a beat differs from the template, and how much the dominant beats themselves do."""
    columns = {}
    for part, comparison in comparisons.items():
        columns[f"{part}_distance"] = comparison.distance
        columns[f"{part}_log_ratio"] = comparison.log_ratio

    residuals = np.column_stack([comparison.log_residual for comparison in comparisons.values()])
    for part, excess in zip(comparisons, (residuals - dominant.mean(residuals)).T, strict=True):
        columns[f"{part}_excess_residual"] = excess

    distances = np.column_stack([comparison.distance for comparison in comparisons.values()])
    for part, scatter in zip(comparisons, dominant.mean(distances).T, strict=True):
        columns[f"{part}_dominant_scatter"] = scatter

    columns["previous_qrs_distance"] = by_lead.shifted(comparisons["qrs"].distance, -1)
    columns["next_qrs_distance"] = by_lead.shifted(comparisons["qrs"].distance, 1)
    return columns


def _neighbour_features(comparisons: dict[str, Comparison], by_lead: Ragged) -> Columns:
    """Return how the neighbours differ from the template. An early P wave hides in the T wave before it."""
    return {
        "previous_t_distance": by_lead.shifted(comparisons["t"].distance, -1),
        "previous_t_residual": by_lead.shifted(comparisons["t"].log_residual, -1)
        - by_lead.running_median(comparisons["t"].log_residual, 6),
        "previous_p_distance": by_lead.shifted(comparisons["late_p"].distance, -1),
        "next_p_distance": by_lead.shifted(comparisons["late_p"].distance, 1),
    }


def _halves(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    middle = values.shape[1] // 2
    return values[:, :middle], values[:, middle:]


def _against_dominant(values: np.ndarray, dominant: DominantBeats) -> np.ndarray:
    """Of values at the P and at the T wave, return P's less the dominant ones, and each wave's distance from those."""
    differences = values - dominant.mean(values)
    at_p, _ = _halves(differences)
    distances = np.sqrt(row_sums(np.abs(differences).reshape(len(values), 2, at_p.shape[1])) / at_p.shape[1])
    return np.hstack([at_p, distances, distances - dominant.mean(distances)])


def _minus_dominant(values: np.ndarray, dominant: DominantBeats) -> np.ndarray:
    """Of values at the QRS and before it, return those at the QRS less the dominant ones, and all the dominant ones."""
    mean = dominant.mean(values)
    at_qrs, _ = _halves(values - mean)
    return np.hstack([at_qrs, mean])
