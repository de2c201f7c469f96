"""The rows of `compare`'s tables. Every variant is measured on the same visits.

Otherwise a strict threshold would look good merely by losing the noisiest children.
"""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from toddlerp.erp.inclusion import Inclusion, Tally
from toddlerp.erp.visit_scores import Row
from toddlerp.offline.comparison.known_response import Trials
from toddlerp.offline.comparison.recommendation import LOSES, RECOMMENDED, judge_variants
from toddlerp.offline.reliability.statistics.moments import ratio
from toddlerp.offline.reports.comparison import BASELINE

COLUMNS = {
    "comparison": "variant measure condition score unit n_visits n_compared mean_kept share_kept "
    "rms_sme rms_sme_change mean shift shift_lower shift_upper snr note share_surviving true_error "
    "recommended",
    "comparison_scores": "variant subject session measure condition score value unit sme "
    "n_presented n_kept note included",
    "recommendation": "part measure variant verdict n_visits share_surviving share_lower "
    "share_upper true_error held_out_change held_out_lower held_out_upper",
}
_KEY = ["measure", "condition", "score"]
_LEAST_SHARED = 1 / 3


@dataclass
class Tried:
    """One visit under every variant."""

    rows: list[Row] = field(default_factory=list)  # of scores.csv, each with its variant
    tallies: dict[tuple[str, str, str], list[Tally]] = field(default_factory=dict)  # see `_wave`
    probed: dict[tuple[str, str], Trials] = field(default_factory=dict)  # by part and measure
    notes: dict[str, str] = field(default_factory=dict)  # by cause
    simulated: bool = False


def comparison_tables(
    visits: Sequence[Tried], variants: Sequence[str], wanted: Inclusion
) -> dict[str, list[dict[str, Any]]]:
    counts: dict[tuple[str, str], list[int]] = {}
    for (variant, *wave), tallies in (each for visit in visits for each in visit.tallies.items()):
        own = counts.setdefault((wave[0], wave[1]), [])
        own += [min(tally.n_kept for tally in tallies)] * (variant == BASELINE)
    rules = {wave: wanted.for_study(own) for wave, own in counts.items()}
    included = [
        {key for key, tallies in visit.tallies.items() if not rules[key[1:]].objection(tallies)}
        for visit in visits
    ]
    scores = [
        row | {"visit": index, "included": _wave(row) in included[index]}
        for name in variants
        for index, visit in enumerate(visits)
        for row in visit.rows
        if row["variant"] == name
    ]
    advice = list(_recommendations(visits, variants, included))
    known = {
        (row["variant"], row["measure"], condition): {
            "share_surviving": row["share_surviving"],
            "true_error": error,
            "recommended": row["verdict"] == RECOMMENDED,
        }
        for row in advice
        for condition, error in row.pop("true_errors", {}).items()
    }
    summary = [
        row
        | {"share_surviving": np.nan, "true_error": np.nan, "recommended": False}
        | (known.get(_wave(row), {}) if row["score"] == "mean_amplitude" else {})
        for row in _summary(pd.DataFrame(scores).astype({"value": float, "sme": float}))
    ]
    summary.sort(key=lambda row: variants.index(row["variant"]))
    return {"comparison": summary, "comparison_scores": scores, "recommendation": advice}


def _wave(row: Mapping[str, Any]) -> tuple[str, str, str]:
    return row["variant"], row["measure"], row["condition"]


def _shared(having: Mapping[str, Set[int]]) -> tuple[list[str], set[int]]:
    """The variants that can be compared, and the visits that count under them all.

    One that loses nearly everyone is left out, or it would leave nothing to compare the rest on.
    """
    base = having.get(BASELINE, set())
    names, shared = [], set(base)
    for name in sorted(having, key=lambda name: -len(having[name] & base)):
        if len(shared & having[name]) >= max(_LEAST_SHARED * len(base), 1):
            names.append(name)
            shared &= having[name]
    return [name for name in having if name in names], shared


def _recommendations(
    visits: Sequence[Tried], variants: Sequence[str], included: Sequence[Set[tuple[str, str, str]]]
) -> Iterator[dict[str, Any]]:
    for part, measure in dict.fromkeys(key for visit in visits for key in visit.probed):
        probed = {i: own for i, v in enumerate(visits) if (own := v.probed.get((part, measure)))}
        # A condition that no visit has enough of must not keep the others from being judged.
        conditions = {
            condition
            for index, own in probed.items()
            for condition in own.terms
            if (BASELINE, measure, condition) in included[index]
        }
        having = {
            name: {
                index
                for index, own in probed.items()
                if name in own.scores_uv
                and all((name, measure, each) in included[index] for each in conditions)
            }
            for name in variants
            if conditions and any(name in own.scores_uv for own in probed.values())
        }
        names, shared = _shared(having)
        if not names:
            continue
        losing = [name for name in names if having[BASELINE] - having[name]]
        rows = judge_variants([probed[index] for index in sorted(shared)], names, losing)
        judged = {row["variant"]: row for row in rows}
        blank = dict.fromkeys(COLUMNS["recommendation"].split(), np.nan) | {"n_visits": 0}
        for name in having:
            row = judged.get(name, blank | {"variant": name, "verdict": LOSES})
            yield row | {"part": part, "measure": measure}


def _summary(scores: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for key, alike in scores.groupby(_KEY, sort=False):
        by_variant = {
            str(name): own.set_index("visit") for name, own in alike.groupby("variant", sort=False)
        }
        having = {
            n: set(own.index[own.included & own.sme.notna()]) for n, own in by_variant.items()
        }
        names, shared = _shared(having)
        for name, own in by_variant.items():
            visits = sorted(shared) if name in names else []
            both, base = own.loc[visits], by_variant.get(BASELINE, own).loc[visits]
            rms, rms_base = (float(np.sqrt((each.sme**2).mean())) for each in (both, base))
            shifts = (both.value - base.value).groupby(both.subject).mean()
            n = len(shifts)
            reach = stats.t.ppf(0.975, n - 1) * shifts.sem() if n > 1 else np.nan
            unit, n_lost = own.unit.iloc[0], len(having.get(BASELINE, set()) - having[name])
            note = f"loses {n_lost} of the baseline's visits" if n_lost else ""
            yield {"variant": name, **dict(zip(_KEY, key, strict=True))} | {
                "unit": unit,
                "n_visits": len(having[name]),
                "n_compared": len(visits),
                "mean_kept": own.n_kept.mean(),
                "share_kept": float(ratio(own.n_kept.sum(), own.n_presented.sum())),
                "rms_sme": rms,
                "rms_sme_change": float(ratio(rms, rms_base)) - 1,
                "mean": both.value.mean(),
                "shift": shifts.mean(),
                "shift_lower": shifts.mean() - reach,
                "shift_upper": shifts.mean() + reach,
                "snr": np.nan if unit == "ms" else float(ratio(abs(both.value.mean()), rms)),
                "note": note or ("" if visits else "no visit counts under both"),
            }
