from itertools import product

import mne
import numpy as np
import pytest
from scipy import ndimage, sparse, stats

from benchmarks.accuracy.cluster_false_positives import NEIGHBOURS, count_false_positives
from tests.offline.cluster.studies import noise
from toddlerp.offline.cluster.permutation import Method, permutation_test
from toddlerp.offline.cluster.sample import Sample
from toddlerp.offline.cluster.statistics.joining import enhanced, largest_enhanced
from toddlerp.offline.cluster.statistics.shuffles import shuffles_for

CHAIN = np.eye(5, k=1, dtype=bool) | np.eye(5, k=-1, dtype=bool)  # so that a map is an image


def sample_of(n_a, n_b, paired, n_channels=8, seed=0):
    rng = np.random.default_rng(seed)
    a, b = noise(rng, (n_a, n_channels, 30)), noise(rng, (n_b, n_channels, 30))
    a[:, 1:3, 5:10] += 2
    a[:, 3:5, 20:24] -= 2
    return Sample(a + 50, b + 50, paired)


def welch(a, b, axis=0):
    return stats.ttest_ind(a, b, axis=axis, equal_var=False).statistic


def places(channels, points):
    return frozenset(zip(channels.tolist(), points.tolist(), strict=True))


@pytest.mark.parametrize(("n_a", "n_b", "paired"), [(22, 22, True), (9, 16, False)])
def test_clusters_and_masses_are_those_of_mnes_two_sided_test(n_a, n_b, paired):
    sample = sample_of(n_a, n_b, paired)
    a, b = sample.a.transpose(0, 2, 1), sample.b.transpose(0, 2, 1)
    options = {"adjacency": sparse.coo_array(NEIGHBOURS), "n_permutations": 2, "verbose": "error"}
    if paired:
        t, clusters, *_ = mne.stats.permutation_cluster_1samp_test(a - b, **options)
    else:
        options |= {"threshold": stats.t.isf(0.025, 23), "stat_fun": welch}
        t, clusters, *_ = mne.stats.permutation_cluster_test([a, b], **options)
    expected = {places(*cluster[::-1]): t[cluster].sum() for cluster in clusters}

    outcome = permutation_test(sample, NEIGHBOURS, Method(50))
    assert {c.sign for c in outcome.clusters} == {1, -1}
    found = {places(c.channels, c.points): c.mass for c in outcome.clusters}
    assert found == pytest.approx(expected, rel=1e-9)
    scipy_t = stats.ttest_rel(a, b).statistic.T if paired else welch(a, b).T
    np.testing.assert_allclose(outcome.t, scipy_t, rtol=1e-9)


def largest_mass(t, threshold, min_neighbours=0):
    over = t > threshold
    for _ in range(len(t) * bool(min_neighbours)):
        padded = np.pad(over, [(1, 1), (0, 0)]).astype(int)
        over &= padded[:-2] + padded[2:] >= min_neighbours
    labels, count = ndimage.label(over)
    return max(ndimage.sum(t, labels, range(1, count + 1)), default=0)


@pytest.mark.parametrize("min_neighbours", [0, 1])
@pytest.mark.parametrize("shift", [0, -3, 3])  # both signs, or only one
def test_few_children_get_the_p_of_every_flip_counted_out(min_neighbours, shift):
    made = sample_of(8, 8, True, n_channels=5, seed=1)
    sample = Sample(made.a + shift, made.b, True)
    outcome = permutation_test(sample, CHAIN, Method(min_neighbours=min_neighbours))
    flips = np.array(list(product([1, -1], repeat=8)))[:, :, None, None]
    maps = stats.ttest_1samp(flips * (sample.a - sample.b), 0, axis=1).statistic
    assert (outcome.exact, outcome.n_permutations) == (True, 256)
    assert outcome.clusters
    for cluster in outcome.clusters:
        threshold = stats.t.isf(0.025, 7)
        null = np.array([largest_mass(cluster.sign * t, threshold, min_neighbours) for t in maps])
        np.testing.assert_allclose(np.sort(outcome.nulls[cluster.sign]), np.sort(null), rtol=1e-9)
        assert cluster.p == min(1, 2 * np.mean(null >= abs(cluster.mass) - 1e-8))


def test_unequal_groups_get_a_null_for_each_sign():
    rng = np.random.default_rng(2)
    maps = np.exp(noise(rng, (24, 5, 30)))  # skewed, so that the two nulls are far apart
    maps[:4, 0, :4] += 5
    maps[:4, 4, :4] -= 5
    sample = Sample(maps[:4], maps[4:], False)
    outcome = permutation_test(sample, CHAIN, Method(600))
    exchanged = np.array([rng.permutation(maps) for _ in range(600)])
    flipped = rng.choice([-1, 1], (600, 24, 1, 1)) * (maps - maps.mean(axis=0))
    ways = [welch(each[:, :4], each[:, 4:], axis=1) for each in (exchanged, flipped)]
    for sign, null in outcome.nulls.items():
        nulls = [[largest_mass(sign * t, stats.t.isf(0.025, 22)) for t in ts] for ts in ways]
        stricter = max(nulls, key=lambda own: np.quantile(own, 0.975))
        assert stats.ks_2samp(null.round(6), np.round(stricter, 6)).pvalue > 0.01
    assert np.median(outcome.nulls[-1]) > 1.5 * np.median(outcome.nulls[1])


@pytest.mark.parametrize("paired", [True, False])
def test_every_shuffle_gives_scipys_t(paired):
    sample, rng = sample_of(6, 6 if paired else 9, paired), np.random.default_rng(0)
    maps = np.concatenate([sample.a, sample.b])
    for kind in shuffles_for(sample):
        shuffles = kind.draw(5, rng)
        for own, t in zip(shuffles, kind.t(shuffles).reshape(5, 8, 31), strict=True):
            if paired:
                expected = stats.ttest_1samp(own[:, None, None] * (sample.a - sample.b), 0)[0]
            elif own.min() == 0:
                expected = welch(maps[own == 1], maps[own == 0])
                assert own.sum() == 6
            else:
                expected = welch(*np.split(own[:, None, None] * (maps - maps.mean(axis=0)), [6]))
            np.testing.assert_allclose(t, np.pad(expected, [(0, 0), (0, 1)]), atol=1e-8)


def test_random_flips_never_repeat_the_data():
    (flips,) = shuffles_for(sample_of(3, 3, True))
    drawn = flips.draw(200, np.random.default_rng(0))
    assert len(np.unique(drawn, axis=0)) == 6 and np.ptp(drawn, axis=1).all()


@pytest.mark.parametrize("seed", range(3))
def test_tfce_is_the_sum_over_thresholds_of_root_extent_times_height_squared(seed):
    maps = 3 * noise(np.random.default_rng(seed), (4, 5, 30), 1 + seed)
    expected = np.zeros_like(maps)
    for t, own in zip(maps, expected, strict=True):
        for height in np.arange(0.2, t.max(), 0.2):
            labels, _ = ndimage.label(t > height)
            own += (labels > 0) * np.bincount(labels.ravel())[labels] ** 0.5 * height**2 * 0.2
    padded = np.pad(maps, [(0, 0), (0, 0), (0, 1)])
    np.testing.assert_allclose(enhanced(padded, CHAIN)[..., :-1], expected, rtol=1e-9)
    np.testing.assert_allclose(largest_enhanced(padded, CHAIN), expected.max(axis=(1, 2)))


def test_tfce_marks_the_places_that_mnes_one_sided_tests_do():
    sample = sample_of(22, 22, True)
    outcome = permutation_test(sample, NEIGHBOURS, Method(200, tfce=True))
    _, _, p, _ = mne.stats.permutation_cluster_1samp_test(
        (sample.a - sample.b).transpose(0, 2, 1),
        threshold={"start": 0, "step": 0.2},
        tail=1,
        n_permutations=200,
        adjacency=sparse.coo_array(NEIGHBOURS),
        rng=np.random.default_rng(0),
        verbose="error",
    )
    expected = places(*np.nonzero(2 * p.reshape(30, 8).T < 0.05))
    found = [places(c.channels, c.points) for c in outcome.clusters if c.sign > 0]
    assert expected and found == [expected]


def test_under_tfce_swapping_the_sides_changes_only_the_signs():
    sample = sample_of(8, 8, True, n_channels=5)
    forth, back = (
        permutation_test(Sample(*sides, True), CHAIN, Method(tfce=True)).clusters
        for sides in ((sample.a, sample.b), (sample.b, sample.a))
    )
    assert forth
    assert [(c.p, c.mass, c.sign) for c in forth] == [(c.p, -c.mass, -c.sign) for c in back]


@pytest.mark.parametrize("options", [{}, {"tfce": True}, {"min_neighbours": 1}])
@pytest.mark.parametrize("paired", [True, False])
def test_a_place_where_no_child_differs_joins_no_cluster(paired, options):
    sample = sample_of(20, 20, paired)
    sample.a[:, :, 7], sample.b[:, :, 7] = 0.3, 0.1
    outcome = permutation_test(sample, NEIGHBOURS, Method(100, **options))
    assert outcome.clusters
    assert all(7 not in c.points and np.isfinite(c.mass) for c in outcome.clusters)
    assert all(np.isfinite(null).all() for null in outcome.nulls.values())


def test_the_seed_decides_the_permutations_and_the_workers_do_not():
    sample = sample_of(10, 12, False)
    one, two, other = (
        permutation_test(sample, NEIGHBOURS, Method(100, seed=seed, workers=workers)).nulls[1]
        for seed, workers in ((1, 1), (1, 2), (2, 1))
    )
    np.testing.assert_array_equal(one, two)
    assert not np.array_equal(one, other)


@pytest.mark.parametrize("design", ["paired, 16 children", "groups of 9 and 15"])
def test_null_studies_are_significant_one_time_in_twenty(design):
    count = count_false_positives(design, n_studies=300, permutations=41)
    assert stats.binomtest(count, 300, 0.05).pvalue > 0.01


@pytest.mark.parametrize(
    "design", ["groups of 8 and 30, the 8 twice as noisy", "paired spectra of 10 and 60 segments"]
)
def test_unequal_noise_or_counts_are_no_effect(design):
    assert count_false_positives(design, n_studies=100, permutations=41) <= 10


@pytest.mark.parametrize(
    ("paired", "asked", "n_run", "exact"),
    [(True, 32, 32, True), (True, 31, 31, False), (True, 99, 32, True), (False, 99, 99, False)],
)
def test_the_data_are_one_of_the_permutations_asked_for(paired, asked, n_run, exact):
    found = permutation_test(sample_of(5, 5, paired), NEIGHBOURS, Method(asked))
    assert (found.n_permutations, found.exact) == (n_run, exact)
    assert [len(null) for null in found.nulls.values()] == [n_run] * 2
    assert found.threshold_t == pytest.approx(stats.t.isf(0.025, 4 if paired else 8))
    order = [(cluster.p, -abs(cluster.mass)) for cluster in found.clusters]
    assert order == sorted(order) and found.p == order[0][0]


def test_between_groups_the_more_cautious_way_of_shuffling_decides(monkeypatch):
    sample = sample_of(8, 12, False)
    mass = max(c.mass for c in permutation_test(sample, NEIGHBOURS, Method(2)).clusters)
    nulls = iter([np.r_[np.zeros(195), [9 * mass] * 4], np.r_[np.zeros(190), [2 * mass] * 9]])
    monkeypatch.setattr(
        "toddlerp.offline.cluster.permutation.shuffled_maxima", lambda *_: [next(nulls)] * 2
    )
    found = permutation_test(sample, NEIGHBOURS, Method(200))
    assert found.p == 2 * 10 / 200 and found.nulls[1].max() == 2 * mass


def test_with_no_cluster_p_is_one():
    a = np.resize([1.0, -1], 6)[:, None, None] * np.ones((8, 30))
    found = permutation_test(Sample(a, 0 * a, True), NEIGHBOURS, Method(50))
    assert (found.p, found.clusters) == (1, [])


def test_a_channels_waves_have_their_standard_errors_and_a_large_d_is_no_constant():
    sample = sample_of(5, 7, False)
    expected = [(own[:, 2].mean(axis=0), stats.sem(own[:, 2])) for own in (sample.a, sample.b)]
    np.testing.assert_allclose(sample.waves_at(2), expected)
    assert Sample(sample.a + 1000, sample.b, False).d_map().min() > 100
