"""Sums over children, and the intervals that are made from them."""

import numpy as np
import pytest
from scipy import stats

from toddlerp.offline.reliability.statistics.effect_size import effect_sizes
from toddlerp.offline.reliability.statistics.icc import icc_of_pairs, icc_test, rating
from toddlerp.offline.reliability.statistics.moments import Moments, summarise
from toddlerp.offline.reliability.statistics.over_children import ChildMoments, jackknife
from toddlerp.offline.reliability.statistics.split_half import SplitHalf


def means_without_each(values):
    return (values.sum() - values) / (len(values) - 1)


@pytest.mark.parametrize(
    ("values", "df"),
    [
        ([-1, 1, -1, 1], 3),
        ([-1, 1] * 6, 11),
        ([-1, 1] * 2 + [0] * 16, 7.5),  # a kurtosis of 5
        ([1] + [0] * 29, 3),
    ],
)
def test_a_mean_gets_students_interval_with_fewer_degrees_if_few_children_carry_it(values, df):
    values = np.array(values) + 0.5
    found = jackknife(values.mean(), means_without_each(values), 0)
    assert found.df == pytest.approx(df)
    assert found.bounds == pytest.approx(
        stats.t.interval(0.95, df, values.mean(), stats.sem(values))
    )
    assert found.p_above_zero == pytest.approx(stats.t.sf(values.mean() / stats.sem(values), df))


def test_it_is_never_under_88_percent_of_normal_theorys_and_needs_four_children():
    assert jackknife(2, np.full(8, 2.0), 10) == pytest.approx(
        (2, 0.88 * stats.norm.ppf(0.975) * 10, 6)
    )
    for without_each in ([1.0, 2, 3], [1, 2, 3, np.nan]):
        assert np.isnan(jackknife(2, np.array(without_each), 1)).all()


def test_debiasing_turns_the_variance_by_n_into_that_by_n_less_one():
    values = np.random.default_rng(0).normal(size=9)
    without_each = np.array([np.delete(values, child).var() for child in range(9)])
    assert jackknife(values.var(), without_each, 0, True).centre == pytest.approx(
        values.var(ddof=1)
    )
    assert jackknife(values.var(), without_each, 0).centre == values.var()


def test_moments_are_numpys_on_a_huge_offset_and_with_children_missing():
    a, b = 1e7 + np.random.default_rng(0).normal(size=(2, 9, 2))
    a[0] = a[3, 0] = b[5, 1] = np.nan
    moments = Moments((2,))
    for pair in zip(a, b, strict=True):
        moments.add(*pair)
    for column, found in enumerate(np.transpose(moments.spread())):
        x, y = (own[~np.isnan(a + b)[:, column], column] for own in (a, b))
        (var_x, cov), (_, var_y) = np.cov(x, y)
        np.testing.assert_allclose(found, [7, x.mean(), y.mean(), var_x, var_y, cov], rtol=1e-8)


def test_a_variance_that_is_only_rounding_error_is_zero():
    a = np.array([0.3, 0.1 + 0.2, 0.3])[:, None, None]
    b = np.array([0.1, 0.7, 2.3])[:, None, None]
    spread = ChildMoments.of(a, b).spread()
    assert spread.var_a == spread.cov == 0 and spread.var_b > 1
    assert (
        ChildMoments.of(b, a).spread().var_b
        == ChildMoments.of(b, b + 0.1).spread().var_difference
        == 0
    )


def test_a_summary_leaves_out_the_draws_with_no_estimate():
    draws, n_children = np.r_[np.arange(81.0), [np.nan] * 9], np.r_[[12] * 81, [2] * 9]
    sd = np.arange(81).std(ddof=1)
    expected = 40, 2, 78, sd, sd / 9, 12, "no estimate in 10.0% of draws"
    assert summarise(draws, n_children, 3) == pytest.approx(expected)
    assert summarise(draws[:2], n_children[:2], 3)[3:5] == pytest.approx((0.5**0.5, 0.5))
    assert np.isnan(summarise(draws[:1], n_children[:1], 3).sd)
    assert summarise(draws[-2:], np.array([1, 2]), 3)[-2:] == (2, "needs 3 children")
    assert summarise(draws[-2:], np.array([1, 3]), 3).note == "scores do not vary"


def by_loop(statistic, pairs, normal_se, debias):
    without_each = [statistic(*np.delete(pairs, child, axis=1)) for child in range(pairs.shape[1])]
    return jackknife(statistic(*pairs), np.array(without_each), normal_se, debias).bounds


def correlated(n, draw):
    random = np.random.default_rng(n)
    return 1 + draw(random, n) + draw(random, (2, n)) * [[0.5], [0.7]] + [[0.8], [0]]


# Normal theory's floor decides the second's intervals, and the jackknife the first's.
SHAPES = [lambda r, n: r.standard_t(3, n), lambda r, n: r.choice([-1, 1], n) + r.random(n) / 9]


@pytest.mark.parametrize("n", [4, 25])
@pytest.mark.parametrize("draw", SHAPES, ids=["heavy tails", "no tails"])
def test_intervals_are_those_of_leaving_each_child_out_by_hand(n, draw):
    pairs = correlated(n, draw)
    moments = SplitHalf.of(*pairs[..., None, None])

    (row,) = moments.by_count()
    r = np.tanh(
        by_loop(lambda a, b: np.arctanh(np.corrcoef(a, b)[0, 1]), pairs, (2 * n - 3) ** -0.5, True)
    )
    assert (row["lower_children"], row["upper_children"]) == pytest.approx(2 * r / (1 + abs(r)))

    z = by_loop(lambda a, b: np.log((a + b).std() / (a - b).std()), pairs, (n - 1.5) ** -0.5, True)
    assert moments.correlation_interval(icc_of_pairs, 0).bounds == pytest.approx(z)

    def of_d(d, normal_se):
        bounds = by_loop(
            lambda a, b: 2**0.5 * np.arcsinh(d(a, b) / 2**0.5), pairs, normal_se, False
        )
        return pytest.approx(2**0.5 * np.sinh(bounds / 2**0.5))

    (alone,), (pair,) = (effect_sizes(moments, paired) for paired in (False, True))
    assert (alone["lower"], alone["upper"]) == of_d(lambda a, _: a.mean() / a.std(ddof=1), n**-0.5)
    pooled = of_d(lambda a, b: (a - b).mean() / np.var([a, b], axis=1, ddof=1).mean() ** 0.5, 0)
    assert (pair["lower"], pair["upper"]) == pooled and pair["monte_carlo_error"] == 0
    d_z = of_d(lambda a, b: (a - b).mean() / (a - b).std(ddof=1), n**-0.5)
    assert (pair["d_z_lower"], pair["d_z_upper"]) == d_z and np.isnan(alone["d_z_lower"])


def test_d_needs_two_children_and_a_correlation_three():
    pairs = np.array([[1.0, 2, 4], [0, 3, 4]])[..., None, None]
    assert next(effect_sizes(ChildMoments.of(*pairs[:, :1]), True))["note"] == "needs 2 children"
    two, three = (next(SplitHalf.of(*pairs[:, :n]).by_count()) for n in (2, 3))
    assert two["note"] == "needs 3 children" and three["estimate"] > 0.9


def test_a_perfect_icc_and_the_papers_ranges():
    assert icc_test(1, 10) == (1, 1, 0)
    values = [0.394, 0.396, 0.594, 0.596, 0.754, 0.756]
    assert [rating(v, 10) for v in values] == ["poor", "fair", "fair", "good", "good", "excellent"]
    assert rating(0.9, 9) == "too few children"


@pytest.mark.parametrize("random_halves", [False, True])
def test_what_drawing_fewer_trials_adds_is_left_out_of_normal_theorys_width(random_halves):
    """Two draws of a count lie evenly about each child's score, which has no tails."""
    scores = np.array([[1, 1, -1, -1] * 3, [1.2, 0.8, -0.8, -1.2] * 3])
    swings = np.array([[0.5], [0.2]]) * [1, -1]
    drawn = np.stack([scores[..., None] + swings[:, None], scores[..., None].repeat(2, 2)], -1)
    missing = np.full((2, 1, 2, 2), np.nan)
    moments = ChildMoments.of(*np.concatenate([drawn, missing], axis=1))
    a, b = scores
    shares = [(a + b).var() / ((a + b).var() + 0.7**2), (a - b).var() / ((a - b).var() + 0.3**2)]
    normal_se = (np.square(shares[: 2 - random_halves]).sum() / 21) ** 0.5
    found = moments.correlation_interval(icc_of_pairs, 0, random_halves)
    assert found.reach == pytest.approx(0.88 * stats.norm.ppf(0.975) * normal_se)
