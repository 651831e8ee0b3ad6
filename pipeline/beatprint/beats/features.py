"""Describe each beat by how it differs from this patient's usual beat.

Which beat is usual depends on what is believed of the beats' classes, so the features are computed twice: from a rough
guess, and then from a first classifier's answer.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from beatprint.beats.clusters import Clusters, cluster_beats, dominant_cluster, running_mean
from beatprint.beats.descriptors import AT, SHAPE, SPAN
from beatprint.beats.rr_features import Timing, prematurity_features, shifted, timing_of
from beatprint.core.annotations import CLASSES
from beatprint.learning.onnx_model import Features
from beatprint.preprocessing.lead import columns
from beatprint.transforms.conditioning import running_median
from beatprint.transforms.kernels import kernel

N, S, V, F, Q = range(len(CLASSES))
_NEAR_P = SPAN["p"].start + 8  # the P window from 0.2 s before the beat, which the T wave before seldom reaches
_PARTS = np.array([(SPAN["p"].start, SPAN["p"].stop), (_NEAR_P, SPAN["p"].stop)] + [
    (SPAN[name].start, SPAN[name].stop) for name in ("qrs", "t")
])  # fmt: skip
_P, _QRS = slice(0, 2), 2
_TEMPLATE_BEATS, _FAMILY_BEATS = 12, 40


@dataclass(frozen=True, eq=False)
class BeatFeatures:
    """One lead's view of a run of beats, and all about them that no belief changes."""

    view: np.ndarray
    shapes: np.ndarray
    timing: Timing
    families: Clusters
    own: Features
    traits: np.ndarray

    @classmethod
    def of(cls, view: np.ndarray, rr_s: np.ndarray) -> "BeatFeatures":
        """From rows of `views_of`, and the interval before each beat."""
        view, timing = view.astype(np.float32, copy=False), timing_of(rr_s)
        shapes = _true_shapes(view, SHAPE)
        families = Clusters(family_numbers(view))
        slopes, spikes = view[:, SPAN["slopes"]] + 1e-6, np.log(view[:, SPAN["spikes"]] + 2e-3)
        qrs, t = view[:, SPAN["qrs"]], view[:, SPAN["t"]]
        sizes = (
            np.log(np.array([np.einsum("nk,nk->n", part, part) for part in (view[:, SPAN["p"]], qrs, t)]) + 1e-5) / 2
        )
        traits = columns(
            np.clip(view[:, AT["width"]], 0.04, 0.3) * 10,
            view[:, AT["onset"]] * 10,
            slopes.sum(axis=1) / slopes.max(axis=1) / 5,
            np.log(slopes.max(axis=1)) - sizes[1],
            sizes[2] - sizes[1],
            spikes[:, 1:4].max(axis=1) - np.log(slopes[:, 2:6].max(axis=1)),
            spikes[:, 1:3].max(axis=1) - spikes[:, 3:6].max(axis=1),
            spikes[:, 1:5].max(axis=1) - spikes[:, 5:].max(axis=1),
            view[:, AT["has_p"]],
            view[:, AT["log_odds"]].clip(-6, 10) / 4,
        )
        own = {
            "rhythm": timing.features,
            "waves": np.hstack([traits, view[:, [AT[name] for name in ("pr", "p_width", "p_count", "has_t", "qt")]]]),
            "waveform.slopes": np.sqrt(np.hstack([slopes, view[:, SPAN["bends"]]]) / slopes.max(axis=1, keepdims=True)),
            "waveform.shape": _normalise_polarity(np.hstack([qrs[:, ::2], t[:, ::3]]), qrs),
            "waveform.atria": _atria(view, shapes, sizes[0]),
        }
        return cls(view, shapes, timing, families, own, traits)

    def heuristic_prior(self) -> np.ndarray:
        """Rough class probabilities: a narrow beat, on time and after a P wave, is likely normal."""
        narrow = 1 / (1 + np.exp((self.view[:, AT["width"]].clip(0, 0.3) - 0.125) / 0.025))
        on_time = 1 / (1 + np.exp((running_median(self.timing.before, 6) - self.timing.before - 0.12) / 0.04))
        belief = np.zeros((len(narrow), len(CLASSES)), np.float32)
        belief[:, N] = (0.15 + 0.85 * narrow) * (0.1 + 0.9 * on_time) * (0.4 + 0.6 * self.view[:, AT["has_p"]])
        belief[:, V] = (1 - belief[:, N]) * (1 - narrow)
        return belief

    def features(self, belief: np.ndarray) -> Features:
        """Named blocks with a row for each beat, given the probability of each class for each."""
        view, families, numbers = self.view, self.families, self.families.numbers
        ordinary = belief[:, N] + 0.2 * belief[:, S] + 0.3 * belief[:, Q] + 0.003
        usual = dominant_cluster(numbers, ordinary)
        early, rhythm = prematurity_features(self.timing, belief[:, N] + belief[:, Q], numbers == usual)

        def over_usual(values: np.ndarray, reach: int = _TEMPLATE_BEATS) -> np.ndarray:
            return families.mean(values, ordinary, usual, reach)

        template = over_usual(self.shapes)
        likeness = _compare(self.shapes, template, _PARTS)
        unlike, residual = likeness[..., 0], likeness[..., 2]
        usual_traits, has_p = over_usual(self.traits), view[:, AT["has_p"]]
        pr = has_p * (view[:, AT["pr"]] - families.mean(view[:, [AT["pr"]]], ordinary * has_p, usual, 12)[:, 0])
        pr_off = np.sqrt(np.abs(pr))
        standing = columns(early, self.timing.after - self.timing.before + early, pr_off, *unlike.T[1:])
        return {
            **self.own,
            "prematurity": rhythm,
            "against_usual": np.hstack([self.traits - usual_traits, columns(pr * 10, pr_off, running_mean(pr_off, 8))]),
            "waveform.against_usual": np.hstack(
                [
                    likeness[..., :2].reshape(len(view), -1),
                    residual - over_usual(residual),
                    over_usual(unlike),
                    columns(*(shifted(unlike[:, _QRS], by) for by in (-1, 1))),
                    self._sinus_p_features(ordinary, usual),
                    self._fusion_features(template, belief[:, V] * (numbers != usual)),
                ]
            ),
            "family": self._family(standing, numbers == usual),
            **{name: _beside(view[:, SPAN[name]], over_usual) for name in ("descriptors", "hht")},
        }

    def hearsay(self, belief: np.ndarray, atria: np.ndarray) -> np.ndarray:
        """What the first classifiers said of each beat, its neighbours, its family and the atria around it."""
        kin = self.families.mean(belief, np.ones(len(belief)), self.families.numbers, _FAMILY_BEATS)
        around = [shifted(belief, by)[:, [N, S, V, Q]] for by in (-2, -1, 1, 2)]
        means = np.hstack([kin, *around, running_mean(belief, 20), running_mean(atria, 8)[:, 1:]])
        return np.hstack(
            [np.log(belief + 1e-3), np.sqrt(np.maximum(means, 0)), atria[:, 1:], self._pacing_features(belief)]
        )

    def _pacing_features(self, belief: np.ndarray) -> np.ndarray:
        """A paced beat fused with a conducted one looks almost normal, but keeps the pacemaker's time and spike."""
        paced, before = belief[:, Q] ** 2 + 1e-6, self.timing.before
        own = columns(
            before, np.log(self.view[:, SPAN["spikes"]][:, 1:4].max(axis=1) + 2e-3) + self.view[:, AT["log_height"]]
        )
        own -= np.median(own, axis=0)
        mass = running_mean(paced, 150)[:, None]
        late, spike = (own - running_mean(own * paced[:, None], 150) / mass).T
        on_time = np.exp(-np.abs(late) / 0.03)
        evidence = columns(np.ones(len(late)), on_time, shifted(on_time, 1), np.tanh(late / 0.05), np.tanh(spike))
        return evidence * np.minimum(4 * mass, 1)

    def _sinus_p_features(self, ordinary: np.ndarray, usual: np.ndarray) -> np.ndarray:
        """In a long ectopic run the usual P wave is the ectopic one; the sinus P is that of the slow beats."""
        slow = np.exp(np.minimum(self.timing.before - self.timing.slow, 0) / 0.06)
        p_waves, has_p = self.shapes[:, SPAN["p"]], self.view[:, AT["has_p"]]
        rows = np.column_stack([p_waves, has_p, self.view[:, AT["pr"]]])
        sinus, quick = (self.families.mean(rows, part, usual, 150) for part in (ordinary * slow, (1 - slow) ** 4))
        likeness, of_quick = _compare(rows, sinus, _PARTS[_P]), _compare(quick, sinus, _PARTS[_P])
        unlike, pr = likeness[:, 1, 0], [part[:, -1] / (part[:, -2] + 0.02) for part in (sinus, quick)]
        among_slow = self.families.mean(unlike[:, None], ordinary * slow, usual, 150)[:, 0]
        own = (*likeness[:, :, 0].T, likeness[:, 1, 1], among_slow, running_median(unlike, 2))
        quick_ones = (*of_quick[:, 1, :2].T, sinus[:, -2], quick[:, -2], np.sqrt(np.abs(pr[0] - pr[1])))
        return columns(*own, *quick_ones, _compare(rows, quick, _PARTS[1:2])[:, 0, 0])

    def _fusion_features(self, template: np.ndarray, ventricular: np.ndarray) -> np.ndarray:
        """A fusion beat is part the usual QRS and part the patient's commonest ventricular one."""
        own, usual = self.shapes[:, SPAN["qrs"]], template[:, SPAN["qrs"]]
        family = dominant_cluster(self.families.numbers, ventricular + 1e-9)
        ectopic = self.families.mean(np.column_stack([own, ventricular]), ventricular, family, _TEMPLATE_BEATS)
        towards, departure = ectopic[:, :-1] - usual, own - usual
        span, along, off = (
            np.einsum("nk,nk->n", *pair) for pair in ((towards,) * 2, (towards, departure), (departure,) * 2)
        )
        share, trust = along / (span + 1e-4), ectopic[:, -1]
        return columns(share.clip(-0.5, 1.5) * trust, along / np.sqrt(span * off + 1e-8) * trust, trust)

    def _family(self, standing: np.ndarray, is_usual: np.ndarray) -> np.ndarray:
        """The same evidence averaged over the beat's family, and how the family behaves."""
        numbers, before, pr = self.families.numbers, self.timing.before, self.view[:, AT["pr"]]
        follows, everyone = numbers == shifted(numbers, -1), np.ones(len(numbers))
        steady = follows * np.exp(-np.abs(before - shifted(before, -1)) / 0.015)
        values = np.hstack([standing, self.traits, columns(follows, steady, pr, pr * pr, before, before * before)])
        means = self.families.mean(values, everyone, numbers, _FAMILY_BEATS)
        has_p = means[:, standing.shape[1] + 8] + 1e-3
        spreads = (means[:, -3] / has_p - (means[:, -4] / has_p) ** 2, means[:, -1] - means[:, -2] ** 2)
        shares = [np.log(self.families.share(reach)) for reach in (15, 400)]
        return np.hstack([means[:, :-4], columns(*np.abs(spreads) ** 0.25, before - means[:, -2], *shares, is_usual)])


def family_numbers(view: np.ndarray) -> np.ndarray:
    """Each beat's family, by its QRS."""
    return cluster_beats(_true_shapes(view, SPAN["qrs"]))


def _true_shapes(view: np.ndarray, span: slice) -> np.ndarray:
    """The beats' shapes on one common scale, as conditioning shrinks the beats that stand near tall ones."""
    log_heights = view[:, AT["log_height"]].astype(np.float32)
    return view[:, span] * np.exp(np.clip(log_heights - np.median(log_heights), -6, 6))[:, None]


def _beside(values: np.ndarray, over_usual: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Of values at the QRS and before it: those at the QRS against the usual ones, and the usual ones of both."""
    usual = over_usual(values)
    return np.hstack([(values - usual)[:, : values.shape[1] // 2], usual])


def _normalise_polarity(samples: np.ndarray, qrs: np.ndarray) -> np.ndarray:
    """Samples over the QRS's largest deflection, so that neither gain nor polarity shows."""
    largest = np.take_along_axis(qrs, np.abs(qrs).argmax(axis=1)[:, None], 1)
    return np.clip(samples * largest / (largest**2 + 1e-6), -2, 2)


def _atria(view: np.ndarray, shapes: np.ndarray, p_size: np.ndarray) -> np.ndarray:
    """Whether P waves come, and stay alike from beat to beat, nearby and on each side; and how noisy it is there."""
    p_waves = np.ascontiguousarray(shapes[:, SPAN["p"]])
    unlike = np.minimum(*(_compare(p_waves, shifted(p_waves, by), _PARTS[1:2])[:, 0, 0] for by in (-1, -2)))
    noise = np.log(view[:, [AT["noise_before"], AT["noise_after"]]] + 2e-3)
    signs = columns(
        unlike,
        view[:, AT["has_p"]],
        noise[:, 0] - p_size,
        noise[:, 0],
        view[:, AT["p_count"]] > 1,
        view[:, AT["p_likeness"]],
    )
    near = running_mean(signs, 4)
    sides = [shifted(near, by)[:, :2] for by in (-6, 6)]
    return np.hstack(
        [near, running_mean(signs, 25), *sides, noise, columns(p_size, np.sqrt(1.001 - view[:, AT["likeness"]]))]
    )


@kernel
def _compare(shapes: np.ndarray, templates: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """For each row and each part of it: the root of one less the correlation, the log size ratio, the log residual."""
    out = np.empty((len(shapes), len(parts), 3), np.float32)
    for n in range(len(shapes)):
        for part, (start, stop) in enumerate(parts):
            a, b, width = shapes[n, start:stop], templates[n, start:stop], np.float32(stop - start)
            sum_a = sum_b = aa = bb = ab = np.float32(0)
            for k in range(len(a)):
                sum_a, sum_b, aa, bb, ab = sum_a + a[k], sum_b + b[k], aa + a[k] ** 2, bb + b[k] ** 2, ab + a[k] * b[k]
            aa, bb = (
                abs(aa - sum_a * sum_a / width) + np.float32(1e-6),
                abs(bb - sum_b * sum_b / width) + np.float32(1e-6),
            )
            ab -= sum_a * sum_b / width
            out[n, part, 0] = np.sqrt(max(1 - ab / np.sqrt(aa * bb), 0))
            out[n, part, 1], out[n, part, 2] = np.log(aa / bb) / 2, np.log(abs(aa + bb - 2 * ab) + np.float32(1e-5)) / 2
    return out
