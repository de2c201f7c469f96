"""The report of `reliability`."""

from collections.abc import Mapping, Sequence
from typing import Any

from toddlerp import __version__
from toddlerp.offline.reliability.design import LEAST_TO_RESAMPLE, LEVELS, Drawing
from toddlerp.offline.reliability.study.series import (
    EVERYONE,
    Sample,
    Series,
    Study,
    contrast_name,
    contrasts,
)
from toddlerp.offline.reports.curves import DROP_OUT, Rows, curves_figure, grouped
from toddlerp.offline.reports.page import Page
from toddlerp.offline.reports.sme_by_child import add_sme_by_child
from toddlerp.offline.reports.wording import (
    amount,
    counted,
    interval,
    is_missing,
    number,
    p_value,
    score_name,
)
from toddlerp.offline.results.summaries import ScoreKey, Summary

_FEW_CHILDREN = 20
_MOST_MEASURES_DRAWN = 40
_MOST_PAIRS_LISTED = 45
_KEY = ("measure", "condition", "score", "session", "group")


def reliability_report(
    study: Study,
    samples: Sequence[Sample],
    drawing: Drawing,
    tables: Mapping[str, Rows],
    summaries: Mapping[ScoreKey, Summary],
) -> Page:
    page = Page(
        "Reliability and data quality",
        "reliability",
        "Every number is in the CSV files beside this one.",
    )
    n_children = len({subject for subject, _ in study.visits})
    few = (
        f"With only {counted(n_children, 'participant')}, every estimate across children is rough."
    )
    page.warnings([*study.notes, *[few] * (n_children < _FEW_CHILDREN)], study.simulated)
    page.paragraph(
        f"{counted(len(study.visits), 'visit')} of {counted(n_children, 'participant')}. "
        "Reliability says how well a score tells children apart, and SME how precisely it "
        "measures each. Brackets hold 95% intervals."
    )
    names = {(sample.session, sample.group): _sample_name(sample, samples) for sample in samples}
    for index, conditions in enumerate(study.by_measure()):
        listed = {series.condition for series in conditions}
        listed |= {contrast_name(*pair) for pair in contrasts(conditions)}
        own = {
            name: [
                r
                for r in rows
                if r["measure"] == conditions[0].measure and r["condition"] in listed
            ]
            for name, rows in tables.items()
            if not name.startswith("sme_")
        }
        page.heading(conditions[0].measure, conditions[0].part)
        if index < _MOST_MEASURES_DRAWN:
            _add_figures(page, conditions[0], own, names, summaries)
        for key, name in names.items():
            rows = {t: [r for r in own[t] if (r["session"], r.get("group")) == key] for t in own}
            if name:
                page.heading(name, level=3)
            _add_tables(page, rows)
    _add_consistency(page, tables, names)
    page.methods([*study.methods, _methods(study, samples, drawing, tables["reliability"])])
    return page


def _sample_name(sample: Sample, samples: Sequence[Sample]) -> str:
    session = f"session {sample.session}" if len({s.session for s in samples}) > 1 else ""
    group = "all children" if sample.group == EVERYONE else sample.group
    return ", ".join(filter(None, [group if samples[-1].group != EVERYONE else "", session]))


def _add_figures(
    page: Page,
    first: Series,
    own: Mapping[str, Rows],
    names: Mapping[Any, str],
    summaries: Mapping[ScoreKey, Summary],
) -> None:
    stem, score = [first.part, first.measure], next(iter(first.units))

    def by_sample(rows: Rows) -> dict[str, Rows]:
        main = grouped([row for row in rows if row["score"] == score], "session", "group")
        return {names[key]: rows for key, rows in main.items()}

    what = f"{first.measure} {score_name(score)}"
    bands = "Bands hold 95% of the random draws of trials"
    if svg := curves_figure(
        by_sample(own["reliability"]), "estimate", "Split-half reliability", LEVELS
    ):
        caption = f"Split-half reliability of {what}. {bands}; dotted lines mark .60, .80 and .90."
        page.figure(["reliability", *stem], svg, f"{caption} {DROP_OUT}")
    sample = next(iter(names))
    others = [
        r
        for r in own["reliability"]
        if r["score"] != score and (r["session"], r["group"]) == sample
    ]
    panels = {score_name(name): rows for name, rows in grouped(others, "score").items()}
    if svg := curves_figure(panels, "estimate", "Split-half reliability", LEVELS):
        whose = f" ({names[sample]})" if names[sample] else ""
        page.figure(["reliability-peaks", *stem], svg, f"The same for the other scores{whose}.")
    if svg := curves_figure(by_sample(own["effect_size"]), "estimate", "Cohen's d"):
        caption = f"Effect size of {what}: a condition against zero, or one minus another. {bands}"
        page.figure(
            ["effect-size", *stem], svg, f"{caption}; the bar at all is a confidence interval."
        )
    add_sme_by_child(
        page, ["sme-by-child", *stem], [r for r in own["sme"] if r["score"] == score], summaries
    )


def _add_tables(page: Page, own: Mapping[str, Rows]) -> None:
    overall = {
        name: {tuple(row[c] for c in _KEY): row for row in own[name] if row["n_trials"] == "all"}
        for name in ("reliability", "dependability", "effect_size")
    }
    plans = grouped(own["plan"], *_KEY)
    estimates, planning = [], []
    for quality in own["data_quality"]:
        key = tuple(quality[column] for column in _KEY)
        half, label = (
            overall["reliability"][key],
            [quality["condition"], score_name(quality["score"])],
        )
        estimates.append(
            [
                *label,
                half["n_subjects"],
                interval(half["estimate"], half["lower_children"], half["upper_children"]),
                _with_interval(overall["dependability"].get(key)),
                _with_interval(overall["effect_size"].pop(key, None)),
                amount(quality.get("rms_sme"), quality["unit"]),
                number(quality.get("snr"), 1),
                half["note"],
            ]
        )
        planning.append(
            [
                *label,
                *(_plan_cell(row) for row in plans[key]),
                amount(plans[key][1]["sme_target"], quality["unit"]),
            ]
        )
    page.table(
        [
            "Condition",
            "Score",
            "N",
            "Split-half",
            "Dependability",
            "d against 0",
            "RMS SME",
            "SNR",
            "Note",
        ],
        estimates,
        "With all trials. These intervals allow for the sampling of children; for split-half "
        f"that needs {LEAST_TO_RESAMPLE} of them.",
    )
    page.table(
        ["Contrast", "Score", "N", "d (pooled SD)", "d_z", "Note"],
        [
            [
                *(
                    row["condition"],
                    score_name(row["score"]),
                    row["n_subjects"],
                    _with_interval(row),
                ),
                *(interval(row["d_z"], row["d_z_lower"], row["d_z_upper"]), row["note"]),
            ]
            for row in overall["effect_size"].values()
        ],
    )
    page.table(
        ["Condition", "Score", *(f"Trials for {level:.2f}" for level in LEVELS), "SME for 0.80"],
        planning,
        "For the next study: the first count that reached each level / the count projected from "
        "SME. A dash: not reached, or SME explains all the spread of the scores. *In under "
        "half of the children.",
    )


def _with_interval(row: Mapping[str, Any] | None) -> str:
    return interval(row["estimate"], row["lower"], row["upper"]) if row else number(None)


def _plan_cell(row: Mapping[str, Any]) -> str:
    mark = "*" if "only" in row["note"] else ""
    return f"{number(row['trials_observed'], 0)}{mark} / {number(row['trials_by_sme'], 0)}"


def _add_consistency(page: Page, tables: Mapping[str, Rows], names: Mapping[Any, str]) -> None:
    sample = next(iter(names))
    pairs = [
        r
        for r in tables["sme_correlations"]
        if (r["session"], r["group"]) == sample and not r["note"]
    ]
    if not pairs:
        return
    page.heading("Is SME consistent across measures?", names[sample])
    page.table(
        ["Score", "Measures", "N", "ICC(3,1)", "p", "ICC of their mean"],
        [
            [
                *(score_name(row["score"]), row["n_measures"], row["n_subjects"]),
                *(
                    interval(row["icc"], row["lower"], row["upper"]),
                    p_value(row["p"]),
                    number(row["icc_of_mean"]),
                ),
            ]
            for row in tables["sme_icc"]
            if (row["session"], row["group"]) == sample
        ],
        "ICC of z-scored SME. Measures of the same trials share their noise, which raises it.",
    )
    page.table(
        ["SME of", "and of", "N", "Spearman's rho", "Corrected p"],
        [
            [
                *(
                    f"{r[f'measure_{s}']} {r[f'condition_{s}']}, {score_name(r[f'score_{s}'])}"
                    for s in "ab"
                ),
                *(r["n_subjects"], number(r["rho"]), p_value(r["p_corrected"])),
            ]
            for r in pairs[:_MOST_PAIRS_LISTED]
        ],
        f"{min(len(pairs), _MOST_PAIRS_LISTED)} of {len(pairs)} pairs, with Benjamini and "
        "Hochberg's correction.",
    )


def _methods(study: Study, samples: Sequence[Sample], drawing: Drawing, rows: Rows) -> str:
    has_waves = any(set(series.units) != {series.trial_score} for series in study.series)
    waves = (
        f" ({drawing.wave_iterations:,} for scores of the averaged waveform)" if has_waves else ""
    )
    errors = [r["monte_carlo_error"] for r in rows if not is_missing(r["monte_carlo_error"])]
    error = (
        f" The Monte Carlo error of these means was at most {max(errors):.3f}." if errors else ""
    )
    apart = (
        " Each session was analysed separately." if len({s.session for s in samples}) > 1 else ""
    )
    return (
        f"Internal consistency was estimated with toddlerp {__version__}, after Xu et al. (2024). "
        "For each number of trials, that many were drawn without replacement from every child who "
        "had them, and halved at random. The halves' scores were correlated across children and "
        f"corrected by 2r / (1 + |r|). We report the mean of {drawing.iterations:,} "
        f"iterations{waves}, from seed {drawing.seed}.{error} Intervals over children came "
        "from 1,000 bootstrap samples of them. Cohen's d was taken across children against "
        "zero, and between conditions with the pooled SD. Dependability came from a "
        "random-intercept model fitted by REML. SME was combined across children as its root "
        f"mean square, and SNR is the absolute mean score over that.{apart}"
    )
