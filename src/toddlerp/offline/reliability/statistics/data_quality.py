"""SME for each child, over a sample, and across measures (Zhang and Luck 2023)."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, cast

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.bootstrap import bootstrap_draws, unbiasing_gain
from toddlerp.erp.scores import peak_amplitude
from toddlerp.erp.settings.analysis import Bootstrap, ScoreName
from toddlerp.erp.sme import (
    Estimate,
    analytic_sme,
    bootstrapped,
    estimate_scores,
)
from toddlerp.offline.reliability.design import LEAST_TRIALS_FOR_NOISE
from toddlerp.offline.reliability.statistics.cautions import interval_caution
from toddlerp.offline.reliability.statistics.dependability import Components
from toddlerp.offline.reliability.statistics.icc import icc
from toddlerp.offline.reliability.statistics.moments import ratio
from toddlerp.offline.reliability.statistics.over_children import Interval, jackknife
from toddlerp.offline.reliability.statistics.significance import corrected, spearman
from toddlerp.offline.reliability.study.series import Cell, Series

Row = dict[str, Any]
Name = tuple[str, str, str]  # measure, condition and score
_LEAST_CHILDREN = 4


def child_sme(cell: Cell, series: Series, bootstrap: Bootstrap) -> Iterator[Row]:
    """A row for each score. What `analyze` has already estimated is not estimated again."""
    estimates = dict(cell.known)
    wanted = [s for s in series.units if s != series.trial_score and s not in estimates]
    if wanted and cell.scoring:
        scores = cast(list[ScoreName], wanted)
        estimates |= {
            e.score: e for e in estimate_scores(cell.terms, cell.scoring, bootstrap, scores)
        }
    for score, unit in series.units.items():
        analytic = drawn = sd = None
        estimate = estimates.get(score)
        if score == series.trial_score:
            own = _bootstrapped_mean(cell, bootstrap)
            estimate, drawn = estimate or own, own.sme
            if cell.n_trials > 1:
                analytic = float(
                    np.hypot.reduce(
                        [t.term.weight * analytic_sme(t.values) for t in cell.terms], initial=0
                    )
                )
                sd = float(np.sqrt(np.mean([term.values.var(ddof=1) for term in cell.terms])))
        elif len(singles := single_trials(cell, series, score)) > 1:
            sd = float(singles.std(ddof=1))
        assert estimate is not None
        is_analytic = score == series.trial_score and len(cell.terms) == 1
        sme = analytic if is_analytic else estimate.sme
        yield {
            "subject": cell.subject,
            "session": cell.session,
            "measure": series.measure,
            "condition": series.condition,
            "score": score,
            "n_trials": cell.n_trials,
            "value": estimate.value,
            "unit": unit,
            "sme": sme,
            "analytic_sme": analytic,
            "bootstrapped_sme": drawn if is_analytic else estimate.sme,
            "trial_sd": sd,
            "snr": abs(estimate.value or 0) / sme if sme and _has_a_zero(unit) else None,
            "draws_without_score": estimate.draws_without_score,
            "note": estimate.note,
        }


def single_trials(cell: Cell, series: Series, score: str) -> Floats:
    """The single trials' scores: their means, or their peaks as in Zhang and Luck. Else none."""
    trials = cell.terms[0]
    if score == series.trial_score and len(cell.terms) == 1:
        return trials.values
    if score != "peak_amplitude" or len(cell.terms) > 1 or not (cell.scoring and cell.n_trials):
        return np.empty(0)
    peaks_uv = peak_amplitude(trials.kept_uv, cell.scoring)
    return np.asarray(peaks_uv[~np.isnan(peaks_uv)])


def components_of(children: Sequence[Row]) -> Components:
    """From the `child_sme` rows of one score, each marked as ``included`` or not."""
    rows = [
        row
        for row in children
        if row["sme"] is not None and (row["included"] or row["n_trials"] >= LEAST_TRIALS_FOR_NOISE)
    ]
    values, smes, counts, included = (
        np.array([row[c] for row in rows], float) for c in ("value", "sme", "n_trials", "included")
    )
    return Components(values, smes**2, counts, included > 0)


def _has_a_zero(unit: str) -> bool:
    """A latency's distance from zero is no signal."""
    return unit not in ("ms", "ratio")


def _bootstrapped_mean(cell: Cell, bootstrap: Bootstrap) -> Estimate:
    if cell.n_trials == 0:
        return Estimate("mean_amplitude", None, None, "no trial kept", "analytic")
    value = float(sum(term.term.weight * term.values.mean() for term in cell.terms))
    if cell.n_trials == 1:
        return Estimate("mean_amplitude", value, None, "one trial gives no SME", "analytic")
    drawn = np.full(bootstrap.draws, value)
    for trials in cell.terms:
        n, name = len(trials.values), f"{cell.subject} {trials.term.condition}".casefold()
        gain = trials.term.weight * unbiasing_gain(n, len(cell.terms))
        deviations = np.sort(trials.values) - trials.values.mean()
        drawn += deviations.take(bootstrap_draws(n, bootstrap, name)) @ np.full(n, gain / n)
    return bootstrapped("mean_amplitude", value, drawn, cell.n_trials)


def sample_quality(children: Sequence[Row]) -> Row:
    """From the `child_sme` rows of one score."""
    rows = [row for row in children if row["sme"] is not None and row["included"]]
    found: Row = {"n_subjects": len(rows), "unit": children[0]["unit"] if children else ""}
    if not rows:
        return found | {"note": "no child has an SME"}
    values, smes, counts = (
        np.array([row[c] for row in rows]) for c in ("value", "sme", "n_trials")
    )
    sds = [row["trial_sd"] for row in rows if row["trial_sd"] is not None]
    noise = float(np.mean(smes**2))
    total = float(values.var(ddof=1)) if np.ptp(values) > 1e-12 * np.abs(values).max() else 0.0
    reliability = 1 - float(ratio(noise, total))
    note = "needs 2 children" if len(rows) < 2 else "" if total else "scores do not vary"
    return found | {
        "mean_trials": float(counts.mean()),
        "mean": float(values.mean()),
        "sd": total**0.5 if len(rows) > 1 else np.nan,
        "rms_sme": noise**0.5,
        "median_sme": float(np.median(smes)),
        "rms_trial_sd": float(np.sqrt(np.mean(np.square(sds)))) if sds else np.nan,
        "snr": float(ratio(abs(values.mean()), noise**0.5))
        if _has_a_zero(found["unit"])
        else np.nan,
        "reliability": reliability,
        "note": "SME exceeds the spread of the scores" if reliability <= 0 else note,
    }


def sme_correlations(smes: Mapping[Name, Mapping[str, float]]) -> list[Row]:
    """Spearman's rho between measures (in one score), and between a measure's scores."""
    rows = []
    for a, b in combinations(smes, 2):
        if a[:2] != b[:2] and a[2] != b[2]:
            continue
        pairs = np.array([[smes[a][c], smes[b][c]] for c in smes[a] if c in smes[b]]).reshape(-1, 2)
        note = why_not(pairs)
        rho, p = (np.nan, np.nan) if note else spearman(*pairs.T)
        names = {
            f"{k}_{side}": v
            for side, name in (("a", a), ("b", b))
            for k, v in zip(("measure", "condition", "score"), name, strict=True)
        }
        rows.append(names | {"n_subjects": len(pairs), "rho": rho, "p": p, "note": note})
    return with_corrected_p(rows)


def with_corrected_p(rows: Sequence[Row], *family: str) -> list[Row]:
    """Rows that agree in the columns ``family`` are corrected together."""
    families: dict[tuple[object, ...], list[Row]] = {}
    for row in rows:
        families.setdefault(tuple(row[column] for column in family), []).append(row)
    for own in families.values():
        for row, p in zip(own, corrected([row["p"] for row in own]), strict=True):
            row["p_corrected"] = p
    return list(rows)


def sme_icc(smes: Mapping[Name, Mapping[str, float]]) -> Iterator[Row]:
    """For each score, how alike the measures rate the children, by their z-scored SME."""
    for score in dict.fromkeys(name[2] for name in smes):
        raters = [by_child for name, by_child in smes.items() if name[2] == score and by_child]
        if (k := len(raters)) < 2:
            continue
        children = [child for child in raters[0] if all(child in each for each in raters)]
        ratings = np.array([[each[c] for each in raters] for c in children]).reshape(-1, k)
        value, interval = (np.nan, Interval()) if (note := why_not(ratings)) else _z_icc(ratings)
        f, p = np.exp(2 * interval.bounds), interval.p_above_zero
        lower, upper = ((f - 1) / (f + k - 1)).tolist()
        note = note or interval_caution(ratings.mean(axis=1))
        yield {
            **{"score": score, "n_measures": k, "n_subjects": len(children), "icc": value},
            **{"lower": lower, "upper": upper, "p": p},
            **{"icc_of_mean": float(ratio(k * value, 1 + (k - 1) * value)), "note": note},
        }


def _z_icc(ratings: Floats) -> tuple[float, Interval]:
    """The ICC of z-scored columns, and an interval for half the log of its F."""
    n, k = ratings.shape
    with np.errstate(divide="ignore", invalid="ignore"):
        samples = [ratings, *(np.delete(ratings, child, axis=0) for child in range(n))]
        iccs = np.array([icc(each / each.std(axis=0)) for each in samples])
        z = np.log((1 + (k - 1) * iccs) / (1 - iccs)) / 2
    return float(iccs[0]), jackknife(z[0], z[1:], np.sqrt(k / (2 * (k - 1) * (n - 1.5))))


def why_not(ratings: Floats, what: str = "SME") -> str:
    """Why the columns cannot be correlated; empty if they can."""
    if len(ratings) < _LEAST_CHILDREN:
        return f"needs {_LEAST_CHILDREN} children"
    return (
        f"{what} does not vary"
        if (np.ptp(ratings, axis=0) <= 1e-12 * ratings.max(axis=0)).any()
        else ""
    )
