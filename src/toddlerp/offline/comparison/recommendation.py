"""Choosing among one measure's variants on half of the trials, and judging on the other half."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from toddlerp.erp.arrays import Flags, Floats
from toddlerp.errors import listing
from toddlerp.offline.comparison.known_response import Trials
from toddlerp.offline.reliability.statistics.moments import ratio

MOST_LOST, LEAST_GAIN = 0.1, 0.05
RECOMMENDED, ALSO_BETTER, SAME, WORSE = "recommended", "also better", "no real difference", "worse"
BENDS, SHRINKS = "removes the response", "shrinks the children's own response"
ENLARGES, LOSES, TOO_FEW = "enlarges the response", "loses visits", "too few trials to judge"
_DRAWS, _SURE_Z, _LEAST_TRIALS = 400, 3, 16


@dataclass(frozen=True)
class _Figures:
    """The first axis is the variant, of which the baseline is first. The last is the draw."""

    share: Floats  # (variants, draws)
    variance: Floats  # (variants, conditions, draws): the mean over visits, at their full counts
    own_uv: Floats  # (variants, conditions, draws): the children's mean score
    true_uv: float

    @property
    def squared_bias(self) -> Floats:
        return ((self.share - 1) * self.true_uv) ** 2

    @property
    def loss(self) -> Floats:
        """The true error, but with no credit for noise that shrank along with the response."""
        noise = _mean(self.variance, axis=1) / np.clip(self.share, 1e-3, 1) ** 2
        return np.sqrt(noise + self.squared_bias)


def judge_variants(
    visits: Sequence[Trials], variants: Sequence[str], losing: Collection[str]
) -> list[dict[str, Any]]:
    """A row for each variant. Its "true_errors" are by condition.

    Every visit has scores under all of ``variants``. ``losing`` are those that left others out.
    """
    whole = _figures(visits, variants, [np.ones_like(v.in_first_half) for v in visits], _DRAWS)
    choosing = _figures(visits, variants, [v.in_first_half for v in visits], 0)
    judging = _figures(visits, variants, [~v.in_first_half for v in visits], _DRAWS)
    objections = [
        "" if not index else _objection(whole, index) or LOSES * (name in losing)
        for index, name in enumerate(variants)
    ]
    losses = np.where(list(map(bool, objections)), np.inf, choosing.loss[:, 0])
    chosen = np.argmin(np.nan_to_num(losses, nan=np.inf))
    n_trials = sum(int(np.isfinite(v.scores_uv[variants[0]][0]).sum()) for v in visits)
    errors = np.sqrt(whole.variance[..., 0] + whole.squared_bias[:, :1])
    rows = []
    for index, changes in enumerate(ratio(judging.loss, judging.loss[0]) - 1):
        drawn = changes[1:][np.isfinite(changes[1:])]
        is_judged = n_trials >= _LEAST_TRIALS and len(drawn) > _DRAWS / 2
        lower, upper = np.percentile(drawn, [2.5, 97.5]) if is_judged else (np.nan, np.nan)
        verdict = SAME if is_judged else TOO_FEW
        if changes[0] <= -LEAST_GAIN and upper < 0:
            verdict = RECOMMENDED if index == chosen else ALSO_BETTER
        elif changes[0] >= LEAST_GAIN and lower > 0:
            verdict = WORSE
        rows.append(
            {
                "variant": variants[index],
                "verdict": (objections[index] or verdict) if index else "",
                "n_visits": len(visits),
                "share_surviving": whole.share[index, 0],
                "share_lower": np.nanpercentile(whole.share[index], 2.5),
                "share_upper": np.nanpercentile(whole.share[index], 97.5),
                "true_error": float(np.sqrt(_mean(errors[index] ** 2, axis=0))),
                "held_out_change": changes[0],
                "held_out_lower": lower,
                "held_out_upper": upper,
                "true_errors": dict(zip(visits[0].terms, errors[index].tolist(), strict=True)),
            }
        )
    return rows


def advice(rows: Sequence[dict[str, Any]]) -> list[str]:
    """What to do about each measure, from the rows of recommendation.csv."""
    measures: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        measures.setdefault(f"{row['part']} {row['measure']}".strip(), []).append(row)
    found = [f"{name}: {' '.join(_sentences(*own))}" for name, own in measures.items()]
    return found or ["Nothing is recommended, since no ERP had enough trials to judge by."]


def _sentences(base: dict[str, Any], *others: dict[str, Any]) -> Iterator[str]:
    if best := next((row for row in others if row["verdict"] == RECOMMENDED), None):
        yield (
            f"use {best['variant']}. On trials that did not choose it, the error is "
            f"{-best['held_out_change']:.0%} smaller ({-best['held_out_upper']:.0%} to "
            f"{-best['held_out_lower']:.0%}), and {best['share_surviving']:.0%} of a known "
            "response survives."
        )
    else:
        yield "keep the baseline."
        for verdict in (SAME, ALSO_BETTER, WORSE, TOO_FEW):
            if names := [row["variant"] for row in others if row["verdict"] == verdict]:
                told = (
                    "better on one half of the trials only" if verdict == ALSO_BETTER else verdict
                )
                yield f"With {listing(names)}: {told}."
    if bent := [row for row in others if row["verdict"] in (BENDS, ENLARGES)]:
        shares = listing(f"{row['variant']} ({row['share_surviving']:z.0%})" for row in bent)
        yield f"Refused, by the share of a known response that comes through: {shares}."
    for row in others:
        if row["verdict"] in (SHRINKS, LOSES):
            yield f"Not {row['variant']}, which {row['verdict']}."
    if base["share_upper"] < 1 - MOST_LOST:
        yield f"The baseline itself keeps only {base['share_surviving']:.0%} of a known response."


def _objection(whole: _Figures, index: int) -> str:
    share, base = whole.share[[index, 0], 0]
    if abs(share - 1) > max(MOST_LOST, abs(base - 1) + LEAST_GAIN):
        return BENDS if share < 1 else ENLARGES
    # A real response may be slower than the known one, or lie elsewhere on the head.
    for own_uv, base_uv in zip(whole.own_uv[index], whole.own_uv[0], strict=True):
        lost_uv = (base_uv - own_uv) * np.sign(base_uv[0])
        doubt_uv = np.sqrt(_mean((lost_uv - lost_uv[0]) ** 2, axis=0))
        if lost_uv[0] > max(MOST_LOST * abs(base_uv[0]), _SURE_Z * doubt_uv):
            return SHRINKS
    return ""


def _figures(
    visits: Sequence[Trials], variants: Sequence[str], used: Sequence[Flags], n_draws: int
) -> _Figures:
    """From the ``used`` trials as they are, and then from draws of them within each visit."""
    random, shares, variances, means = np.random.default_rng(0), [], [], []
    for visit, own in zip(visits, used, strict=True):
        n_used, counts = max(int(own.sum()), 1), np.zeros((len(own), n_draws + 1))
        counts[own, 0] = 1
        counts[own, 1:] = random.multinomial(n_used, np.full(n_used, 1 / n_used), n_draws).T
        plain_uv, up_uv, down_uv = np.stack([visit.scores_uv[name] for name in variants], axis=1)
        up, down = (_moments(each / visit.true_uv, counts)[0] for each in (up_uv, down_uv))
        shares.append((up - down) / 2)
        found = np.zeros((2, len(variants), len(visit.terms), n_draws + 1))
        for index, terms in enumerate(visit.terms.values()):
            for weight, rows in terms:
                mean_uv, variance = _moments(plain_uv[:, rows], counts[rows])
                found[0, :, index] += weight * mean_uv
                found[1, :, index] += weight**2 * variance * n_used / len(own)
        means.append(found[0])
        variances.append(found[1])
    true_uv = float(np.mean([np.abs(visit.true_uv).mean() for visit in visits]))
    return _Figures(_paired(shares), _paired(variances), _paired(means), true_uv)


def _moments(values: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """The mean of the kept trials and its variance, from (variants, trials) and (trials, draws)."""
    n, total, squares = (
        each @ counts for each in (np.isfinite(values), *np.nan_to_num([values, values**2]))
    )
    return ratio(total, n), ratio(np.maximum(squares - ratio(total**2, n), 0), n * (n - 1))


def _paired(by_visit: Sequence[Floats]) -> Floats:
    """The mean over those visits that have a figure under every variant."""
    figures = np.array(by_visit)
    return _mean(np.where(np.isfinite(figures).all(axis=1, keepdims=True), figures, np.nan), axis=0)


def _mean(values: Floats, axis: int) -> Floats:
    is_known = np.isfinite(values)
    return ratio(values.sum(axis, where=is_known), is_known.sum(axis))
