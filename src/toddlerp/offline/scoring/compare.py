"""`compare`: what other settings would do to precision, to trial counts and to the scores."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError
from scipy import stats

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.erp.visit_scores import Row, score_visit
from toddlerp.errors import UserError
from toddlerp.files.settings import explain, load_analysis
from toddlerp.files.text import all_or_nothing
from toddlerp.hardware_configs.rig import Rig, load_rig
from toddlerp.offline.parallel import or_mistake, run_all
from toddlerp.offline.reliability.resampling import write_tables
from toddlerp.offline.reliability.statistics.moments import ratio
from toddlerp.offline.reports.comparison import BASELINE, comparison_report
from toddlerp.offline.scoring.visit_trials import read_trials, visit_settings
from toddlerp.offline.scoring.visits import Visit, as_paths, find_visits, of_tasks

_MOST_VARIANTS = 100
_KEY = ["measure", "condition", "score"]
_COLUMNS = {
    "comparison": "variant measure condition score unit n_visits n_compared mean_kept share_kept "
    "rms_sme rms_sme_change mean shift shift_lower shift_upper snr note",
    "comparison_scores": "variant subject session measure condition score value unit sme "
    "n_presented n_kept note",
}


@dataclass(frozen=True)
class ComparisonOutput:
    comparison: pd.DataFrame  # as in comparison.csv
    comparison_scores: pd.DataFrame  # as in comparison_scores.csv
    report: Path
    notes: list[str]


@all_or_nothing()
def compare(
    paths: str | Path | Iterable[str | Path],
    *,
    out: str | Path,
    analysis: str | Path | None = None,
    rig: str | Path | None = None,
    max_abs_uv: Sequence[float] = (),
    band_hz: Sequence[tuple[float, float]] = (),
    reference: Sequence[str] = (),
    against: Sequence[str | Path] = (),
    tasks: Sequence[str] = (),
    workers: int | None = None,
    progress: bool = False,
) -> ComparisonOutput:
    """Score recordings under an analysis and under variants of it, and write how they differ.

    Each threshold, band and reference ("average", "none", or channels as in "P7,P8") is a variant
    that changes that alone; each of ``against`` is another analysis. With none, the variants are
    thresholds of 100 and 200 µV and a band of 0.3 to 30 Hz. ``paths`` are as for `analyze`.

    Raises `UserError`, and writes nothing, if a setting is wrong or no visit can be analysed.
    """
    visits, given_rig = find_visits(as_paths(paths)), load_rig(rig) if rig else None
    visits = of_tasks(visits, tasks) if tasks else visits
    base = load_analysis(analysis) if analysis else _stored_analysis(visits)
    if not (max_abs_uv or band_hz or reference or against):
        max_abs_uv, band_hz = (100, 200), [(0.3, 30)]
    variants = {BASELINE: base} | dict(_variants(base, max_abs_uv, band_hz, reference))
    variants |= {f"analysis {name}": load_analysis(name) for name in against}
    if len(variants) > _MOST_VARIANTS:
        raise UserError(f"That is {len(variants)} variants. Give at most {_MOST_VARIANTS}.")

    cases = [(name, visit) for name in variants for visit in visits]
    jobs = [(_scores, visit, variants[name], given_rig) for name, visit in cases]
    outcomes = run_all(or_mistake, jobs, workers, "Comparing settings" if progress else None)
    rows: list[Row] = []
    notes: dict[str, str] = {}  # by cause, as a bad file fails under every variant
    simulated = False
    for (name, visit), outcome in zip(cases, outcomes, strict=True):
        if isinstance(outcome, UserError):
            whose = f"{visit.subject} {visit.session}".strip()
            notes.setdefault(str(outcome), f"{whose} was left out ({name}). {outcome}")
        else:
            rows += [{"variant": name} | row for row in outcome[0]]
            notes |= {note: note for note in outcome[1]}
            simulated |= outcome[2]
    if not any(row["variant"] == BASELINE for row in rows):
        raise UserError(str(outcomes[0]))
    summary = list(_summary(pd.DataFrame(rows).astype({"value": float, "sme": float})))
    frames = write_tables(Path(out), _COLUMNS, {"comparison": summary, "comparison_scores": rows})
    report = comparison_report(summary, base, list(notes.values()), simulated).save_into(Path(out))
    return ComparisonOutput(**frames, report=report, notes=list(notes.values()))


def _stored_analysis(visits: Sequence[Visit]) -> Analysis:
    found = [or_mistake(visit_settings, visit, None) for visit in visits]
    analyses = [each.analysis for each in found if not isinstance(each, UserError)]
    if not analyses:
        raise UserError(str(found[0]))
    if len({each.model_dump_json(exclude={"targets"}) for each in analyses}) > 1:
        raise UserError(
            "The visits were recorded with different analyses. Give one with --analysis."
        )
    return analyses[0]


def _scores(visit: Visit, analysis: Analysis, rig: Rig | None) -> tuple[list[Row], list[str], bool]:
    found = read_trials(visit, analysis, rig)
    rows = score_visit(found.trials, analysis, found.rate_hz).score_rows(
        visit.subject, visit.session
    )
    notes = (
        found.unread
        + ["Cleaned epochs are not filtered again, so a band changes nothing."]
        * found.cleaned_elsewhere
    )
    return rows, notes, any(record.simulated for record in found.records)


def _variants(
    base: Analysis,
    limits_uv: Sequence[float],
    bands_hz: Sequence[tuple[float, float]],
    references: Sequence[str],
) -> Iterator[tuple[str, Analysis]]:
    for limit_uv in limits_uv:
        yield _changed(base, f"threshold {limit_uv:g} uV", "artifacts", {"max_abs_uv": limit_uv})
    for low_hz, high_hz in bands_hz:
        yield _changed(
            base, f"band {low_hz:g}-{high_hz:g} Hz", "filter", {"band_hz": (low_hz, high_hz)}
        )
    for text in references:
        channels = {"channels": [name.strip() for name in text.split(",")], "fallback": None}
        yield _changed(base, f"reference {text}", "reference", None if text == "none" else channels)


def _changed(
    base: Analysis, name: str, section: str, keys: dict[str, Any] | None
) -> tuple[str, Analysis]:
    table = base.model_dump()
    parts = list(table["parts"].values()) or [table]
    if section == "filter":  # an ERP's band is not meant for rest
        parts = [part for part in parts if not part["segments"]] or parts
    for part in parts:
        part[section] = keys and (part[section] or {}) | keys
    try:
        return name, Analysis.model_validate(table)
    except ValidationError as error:
        raise UserError(f"In the variant '{name}': {explain(error, Analysis)}") from error


def _summary(scores: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """A variant is set against the baseline on the visits that have an SME under both.

    Otherwise a strict threshold would look good merely by losing the noisiest children.
    """
    base = scores.loc[scores.variant == BASELINE, ["subject", "session", *_KEY, "value", "sme"]]
    merged = scores.merge(base, "left", ["subject", "session", *_KEY], suffixes=("", "_base"))
    for names, own in merged.groupby(["variant", *_KEY], sort=False):
        both = own.dropna(subset=["sme", "sme_base"])
        rms, rms_base = (float(np.sqrt((both[c] ** 2).mean())) for c in ("sme", "sme_base"))
        shifts = (both.value - both.value_base).groupby(both.subject).mean()
        reach = stats.t.ppf(0.975, len(shifts) - 1) * shifts.sem() if len(shifts) > 1 else np.nan
        unit = own.unit.iloc[0]
        yield dict(zip(["variant", *_KEY], names, strict=True)) | {
            "unit": unit,
            "n_visits": int(own.sme.count()),
            "n_compared": len(both),
            "mean_kept": own.n_kept.mean(),
            "share_kept": float(ratio(own.n_kept.sum(), own.n_presented.sum())),
            "rms_sme": rms,
            "rms_sme_change": float(ratio(rms, rms_base)) - 1,
            "mean": both.value.mean(),
            "shift": shifts.mean(),
            "shift_lower": shifts.mean() - reach,
            "shift_upper": shifts.mean() + reach,
            "snr": np.nan if unit == "ms" else float(ratio(abs(both.value.mean()), rms)),
            "note": "" if len(both) else "no visit has an SME under both",
        }
