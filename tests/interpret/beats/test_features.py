"""Beat features on profiles that are drawn by hand, and on the simulator's beats."""

import numpy as np
import pytest

import beatprint
from beatprint.interpret.beats.atrial_features import atrial_activity_features, sinus_p_features
from beatprint.interpret.beats.classes import N, Q, V
from beatprint.interpret.beats.cluster_features import cluster_features, fusion_features
from beatprint.interpret.beats.clusters import Clusters
from beatprint.interpret.beats.features import BeatFeatures, DominantBeats
from beatprint.interpret.beats.morphology import PARTS, common_scale, compare_waveforms, morphology_features
from beatprint.interpret.beats.rr_features import rr_features
from beatprint.interpret.beats.stacking import pacing_features
from beatprint.observe.observer import Leads, observe
from beatprint.observe.profiles import COLUMN, GROUP, ROW_LENGTH
from beatprint.transforms.running import Ragged


def hump(wave, width):
    length = GROUP[wave].stop - GROUP[wave].start
    return np.exp(-((np.linspace(-1, 1, length) / width) ** 2))


NARROW = hump("qrs", 0.15)
WIDE = -hump("qrs", 0.5)


def normal_beats(count):
    rows = np.zeros((count, ROW_LENGTH), np.float32)
    rows[:, GROUP["p"]] = 0.1 * hump("p", 0.4)
    rows[:, GROUP["qrs"]] = NARROW
    rows[:, GROUP["t"]] = 0.3 * hump("t", 0.5)
    rows[:, GROUP["slopes"]] = hump("slopes", 0.3)
    for name, value in {"qrs_width_s": 0.08, "has_p": 1, "p_count": 1, "pr_s": 0.2}.items():
        rows[:, COLUMN[name]] = value
    return rows


def clusters_of(numbers):
    return Clusters(numbers, Ragged([len(numbers)]))


def described(signal, fs):
    found = observe([Leads(signal.reshape(len(signal), -1), fs)], beatprint.load_model().delineator)[0]
    rr_s = np.diff(found.centres, prepend=np.nan) / fs
    return BeatFeatures.of(found.profiles[0], rr_s, Ragged([len(rr_s)]))


def test_a_comparison_gives_the_correlation_the_ratio_of_sizes_and_the_residual():
    waveforms, templates = np.random.default_rng(0).standard_normal((2, 5, ROW_LENGTH), np.float32)
    for part, found in compare_waveforms(waveforms, templates, *PARTS).items():
        own = waveforms[:, PARTS[part]]
        other = templates[:, PARTS[part]]
        correlation = np.diagonal(np.corrcoef(own, other), len(own))
        np.testing.assert_allclose(found.distance, np.sqrt(1 - correlation), atol=1e-4)
        np.testing.assert_allclose(found.log_ratio, np.log(own.std(axis=1) / other.std(axis=1)), atol=1e-4)
        residual = (own - other).std(axis=1) * np.sqrt(own.shape[1])
        np.testing.assert_allclose(found.log_residual, np.log(residual), atol=1e-4)


def test_a_beat_that_conditioning_shrank_is_brought_back_to_scale():
    rows = normal_beats(5)
    rows[2, GROUP["qrs"]] /= 4
    rows[2, COLUMN["log_amplitude"]] = np.log(4)
    np.testing.assert_allclose(
        common_scale(rows, Ragged([len(rows)]), GROUP["qrs"]), np.tile(NARROW, (5, 1)), atol=1e-6
    )


def test_a_taller_t_wave_and_a_spike_change_only_their_own_features():
    rows = normal_beats(3)
    rows[1, GROUP["t"]] *= 2
    rows[2, GROUP["spikes"].start + 2] = 1  # from 92 to 44 ms before the beat
    features = morphology_features(rows)
    assert features["t_over_qrs"][1] - features["t_over_qrs"][0] == pytest.approx(np.log(2), abs=1e-3)
    assert [name for name, values in features.items() if values[1] != values[0]] == ["t_over_qrs"]
    raised = {name for name, values in features.items() if values[2] > values[0]}
    assert raised == {"spike_over_upstroke", "spike_over_qrs", "spike_over_st"}


def test_the_template_is_of_the_normal_beats_even_if_they_are_fewer():
    is_normal = np.arange(60) % 3 == 0
    qrs = np.where(is_normal[:, None], NARROW, WIDE)
    dominant = DominantBeats.of(clusters_of(is_normal.astype(int)), np.eye(5)[np.where(is_normal, N, V)])
    np.testing.assert_array_equal(dominant.is_member, is_normal)
    np.testing.assert_allclose(dominant.mean(qrs), np.tile(NARROW, (60, 1)), atol=1e-6)


@pytest.mark.parametrize("share", [0.25, 0.6])
def test_a_fusion_beat_lies_part_of_the_way_to_the_ventricular_beat(share):
    numbers = np.append(np.tile([0, 1], 20), 2)
    qrs = np.array([NARROW, WIDE, (1 - share) * NARROW + share * WIDE])[numbers]
    features = fusion_features(clusters_of(numbers), qrs, np.tile(NARROW, (41, 1)), (numbers == 1).astype(float))
    np.testing.assert_allclose(features["fusion_share"][-3:], [0, 1, share], atol=1e-3)
    assert features["fusion_cosine"][-1] == pytest.approx(1, abs=1e-3)


def test_a_cluster_s_spreads_are_roots_of_standard_deviations():
    numbers = np.tile([0, 1], 200)
    alternation = np.tile([1, 1, -1, -1], 100) * numbers  # within cluster 1 only
    pr_s = 0.2 + 0.09 * alternation
    features = cluster_features(clusters_of(numbers), {"has_p": np.ones(400)}, pr_s, 0.16 * alternation, numbers == 0)
    np.testing.assert_allclose(features["rr_spread"][200:202], [0, 0.4], atol=0.01)
    assert features["pr_spread"][201] == pytest.approx(0.3, abs=0.01)
    assert features["pr_spread"][200] < 0.1
    np.testing.assert_allclose(np.exp(features["log_share_wide"]), 0.5, atol=0.01)
    assert not features["repeats"][200]


def test_p_waves_that_alternate_are_steady_and_fibrillation_is_not():
    rows = normal_beats(120)
    rows[:60:2, GROUP["p"]] *= -1
    rows[60:, GROUP["p"]] = np.random.default_rng(0).normal(0, 0.1, rows[60:, GROUP["p"]].shape)
    rows[60:, COLUMN["has_p"]] = 0
    features = atrial_activity_features(rows, common_scale(rows, Ragged([120])), Ragged([120]))
    assert features["near_p_change"][30] < 0.02
    assert features["near_p_change"][90] > 0.7  # unrelated waveforms are about 1 apart
    assert (features["has_p_before"][60], features["has_p_after"][60]) == (1, 0)


def test_the_sinus_p_wave_is_that_of_the_slow_beats_even_in_a_long_run():
    in_run = np.arange(100) % 50 >= 15
    rows = normal_beats(100)
    rows[in_run, GROUP["p"]] *= -1
    rr = rr_features(np.where(in_run, 0.45, 0.9))
    one_cluster = np.zeros(100, int)
    features = sinus_p_features(
        rows, common_scale(rows, Ragged([len(rows)])), rr, clusters_of(one_cluster).members(one_cluster), np.ones(100)
    )
    np.testing.assert_allclose(features["p_from_sinus"], np.sqrt(2) * in_run, atol=0.02)  # a correlation of 1 or −1


def test_a_beat_on_the_pacemaker_s_time_is_told_from_an_early_one():
    rr_s = np.ones(60)
    rr_s[40] = 0.7
    beats = BeatFeatures.of(normal_beats(60), rr_s, Ragged([60]))
    paced = np.ones(60, np.float32)
    paced[[20, 40]] = 0
    np.testing.assert_allclose(pacing_features(beats, paced)["on_time"][[20, 40]], [1, 0], atol=1e-3)
    assert pacing_features(beats, 0 * paced)["on_time"].max() < 1e-4


@pytest.fixture(scope="module")
def simulated():
    return beatprint.simulate(seconds=60, ventricular_share=0.15, white_mv=0.01)


def test_the_rule_of_thumb_and_the_clusters_tell_simulated_ventricular_beats(simulated):
    recording, truth = simulated
    beats = described(recording.signal, recording.fs)
    is_ventricular = (truth.beats["label"] == "V").to_numpy()
    prior = beats._heuristic_prior()
    np.testing.assert_array_equal(prior[:, V] > prior[:, N], is_ventricular)
    np.testing.assert_array_equal(beats.clusters.numbers != 0, is_ventricular)
    assert not prior[:, Q].any()


def test_no_feature_depends_on_gain_or_polarity(simulated):
    recording, _ = simulated
    expected = described(recording.signal, recording.fs).first_pass_features
    for name, block in described(-1024 * recording.signal, recording.fs).first_pass_features.items():
        np.testing.assert_allclose(block, expected[name], atol=0.02, err_msg=name)


@pytest.mark.parametrize("count", [0, 1, 2, 5])
def test_a_few_empty_beats_give_finite_features(count):
    beats = BeatFeatures.of(np.zeros((count, ROW_LENGTH)), np.full(count, np.nan), Ragged([count]))
    for name, block in beats.first_pass_features.items():
        assert len(block) == count and np.isfinite(block).all(), name
