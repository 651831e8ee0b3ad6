import numpy as np

from beatprint.interpret.beats.clusters import Clusters, cluster_beats
from beatprint.transforms.running import Ragged


def test_like_shapes_share_a_family_and_the_largest_is_first():
    rng = np.random.default_rng(0)
    kinds = rng.choice(3, 500, p=[0.1, 0.7, 0.2])
    shapes = rng.standard_normal((3, 32))[kinds] + rng.normal(0, 0.1, (500, 32))
    np.testing.assert_array_equal(cluster_beats(shapes, Ragged([500])), np.array([2, 0, 1])[kinds])


def test_a_family_mean_is_over_the_nearest_other_members():
    rng = np.random.default_rng(0)
    numbers, values, weights = rng.integers(3, size=60), rng.standard_normal((60, 2)), rng.uniform(0.5, 1, 60)
    found = Clusters(numbers, Ragged([60])).members(numbers).mean(values, weights, 3)
    for row in range(60):
        members = np.flatnonzero(numbers == numbers[row])
        kin = [*members[members < row][-3:], *members[members > row][:3]]
        np.testing.assert_allclose(found[row], np.average(values[kin], axis=0, weights=weights[kin]), atol=1e-3)
