"""A visit as the overview sees it. It holds no score's value, so it can show no effect."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.inclusion import Inclusion, Tally
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.offline.overview.visit_facts import flattened
from toddlerp.offline.results.visit_results import VisitResults, stored_arrays, stored_trials

WAVE_STEP_MS = 2
_PRINT_TRIALS = 5
_TIMING = ("doubtful", "unaudited", "sound")


@dataclass(eq=False)
class SeenVisit:
    subject: str
    session: str
    verdict: str
    reasons: list[str]
    is_recorded: bool = True
    results: Path | None = None  # None if it could not be analysed
    site: str = ""
    operator: str = ""
    age_months: float | None = None
    started: str = ""  # ISO 8601: a date, perhaps with its time
    n_kept: int | None = None
    kept_share: float | None = None
    smes: dict[str, float] = field(default_factory=dict)  # of each measure's largest condition
    sme: float | None = None  # the one of those that the study is followed by
    attended_share: float | None = None
    calibration_deg: float | None = None
    timing: str = ""
    lost_s: float | None = None
    latency_ms: float | None = None  # of the pooled response, against the study's
    failing_channels: Sequence[str] = ()
    n_channels: int = 0
    settings: dict[str, Any] = field(default_factory=dict)  # by dotted name
    is_simulated: bool = False
    has_second_copy: bool | None = None  # None for another lab's files
    reviewed: str = ""
    n_unblinded: int = 0
    stale_verdict: str = ""  # what the report in its own folder says, if that differs
    waves: dict[tuple[str, str, int], Floats] = field(default_factory=dict)  # all conditions pooled
    trial_prints: Any = ()  # numbers that only the same EEG gives again

    @property
    def name(self) -> str:
        return f"{self.subject} {self.session}".strip()

    @property
    def date(self) -> str:
        return self.started[:10]


def seen_visit(path: Path) -> SeenVisit:
    """From a visit's results.npz. The first release's has fewer facts, and no verdict."""
    results = VisitResults.load(path)
    facts, timings = results.facts, results.timing.values()
    rows = [row for row in results.scores if row["condition"] in _plain(results.settings)]
    if facts:
        n_kept, n_scored = facts["n_kept"], facts["n_scored"]
    else:
        fates = [((row["run"], row["trial"]), row["kept"]) for row in stored_trials(path)]
        n_kept, n_scored = len({t for t, kept in fates if kept}), len({t for t, _ in fates})
    smes: dict[str, float] = {}
    for row in sorted(rows, key=lambda row: -int(row["n_presented"] or 0)):
        if row["trial_sd"] is not None and row["sme"]:
            smes.setdefault(f"{row['measure']} ({row['unit']})", float(row["sme"]))
    age = facts.get("participant", {}).get("age_months", "")
    visit = SeenVisit(
        results.subject,
        results.session,
        *((results.verdict, results.reasons) if results.verdict else _by_counts(rows)),
        results=path,
        site=facts.get("participant", {}).get("site", ""),
        operator=facts.get("participant", {}).get("operator", ""),
        age_months=float(age) if age.replace(".", "", 1).isdecimal() else None,
        started=facts.get("started", ""),
        n_kept=n_kept,
        kept_share=n_kept / max(n_scored, 1),
        smes=smes,
        attended_share=results.attended_share,
        calibration_deg=facts.get("calibration_deg"),
        timing=min((each["verdict"] for each in timings), key=_TIMING.index, default=""),
        lost_s=sum(each["lost_s"] + each["filled_s"] for each in timings) if timings else None,
        failing_channels=facts.get("failing_channels", results.bad_channels),
        n_channels=facts.get("n_channels", 0),
        settings=_settings(results.settings, facts.get("setup", "{}"), results.rate_hz),
        is_simulated=results.simulated,
        has_second_copy=facts.get("has_second_copy"),
        reviewed=facts.get("reviewed", ""),
        n_unblinded=facts.get("n_unblinded", 0),
    )
    _add_arrays(visit, results, path)
    return visit


def _by_counts(rows: Sequence[dict[str, Any]]) -> tuple[str, list[str]]:
    tallies = [Tally(row["condition"], row["n_kept"], row["n_presented"]) for row in rows]
    objections = [Inclusion().objection([tally]) for tally in tallies]
    if not any(objections):
        return "usable", []
    reason = "Too few trials were kept. Analyse it again for the whole verdict."
    return "unusable" if all(objections) else "doubtful", [reason]


def _add_arrays(visit: SeenVisit, results: VisitResults, path: Path) -> None:
    vars(results)["analysis"] = _analysis(results.settings)  # parsed once for the whole study
    plain = _plain(results.settings)
    pooled: dict[tuple[str, str, int], list[tuple[Floats, int]]] = {}
    prints, seen = [np.empty(0, np.int64)], set()
    with stored_arrays(path) as stored:
        for (_, condition), (index, part, scoring) in results.scorings.items():
            channels, grid = " ".join(scoring.measure.channels), scoring.grid
            if condition not in plain or (channels, condition) in seen:
                continue
            seen.add((channels, condition))
            values = stored[f"{index}/0/values"]
            prints.append(_prints(values))
            if len(values) and not grid.top_hz:
                times_ms = np.arange(*grid.window_ms, WAVE_STEP_MS)
                wave_uv = np.interp(times_ms, grid.axis, stored[f"{index}/average"])
                key = part, f"{channels} {grid.window_ms}", len(times_ms)
                pooled.setdefault(key, []).append((wave_uv, len(values)))
    for key, waves in pooled.items():
        visit.waves[key] = np.average([w for w, _ in waves], axis=0, weights=[n for _, n in waves])
    visit.trial_prints = np.unique(np.concatenate(prints))


def _prints(values: Floats) -> Any:
    """A number for each five trials in a row. Exclusions, cuts or a new format leave most alone."""
    if len(values) < _PRINT_TRIALS:
        return np.empty(0, np.int64)
    steps = np.rint(np.arcsinh(np.nan_to_num(values) / 10) * 100).astype(np.int64) % 4096
    rows = np.lib.stride_tricks.sliding_window_view(steps, _PRINT_TRIALS)
    return rows[np.ptp(rows, axis=1) > 4] @ 4096 ** np.arange(_PRINT_TRIALS)  # silence is alike


@lru_cache(maxsize=32)
def _analysis(settings: str) -> Analysis:
    return Analysis.model_validate_json(settings)


def _plain(settings: str) -> dict[str, tuple[str, ...]]:
    """The conditions that are no differences."""
    return _analysis(settings).all_conditions


@lru_cache(maxsize=64)
def _settings(analysis: str, setup: str, rate_hz: float) -> dict[str, Any]:
    measured = _analysis(analysis).model_dump(mode="json", exclude={"targets"})
    return {
        **dict(flattened({"analysis": measured})),
        **json.loads(setup),
        "sampling rate": rate_hz,
    }
