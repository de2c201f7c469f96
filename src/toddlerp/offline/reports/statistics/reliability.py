"""The report of `reliability`."""

from collections.abc import Mapping, Sequence
from typing import Any

from toddlerp import __version__
from toddlerp.offline.reliability.design import LEVELS, Drawing
from toddlerp.offline.reliability.study.series import (
    EVERYONE,
    Sample,
    Series,
    Study,
    contrast_name,
    contrasts,
)
from toddlerp.offline.reports.answers import answer_reliability
from toddlerp.offline.reports.curves import COVERAGE, DROP_OUT, Rows, curves_figure, grouped
from toddlerp.offline.reports.page import Page
from toddlerp.offline.reports.sme_by_child import add_sme_by_child
from toddlerp.offline.reports.statistics.sme_causes import (
    add_group_figure,
    add_group_tests,
    add_predictor_figure,
    add_sme_tests,
)
from toddlerp.offline.reports.wording import (
    amount,
    counted,
    interval,
    is_missing,
    number,
    p_value,
    score_name,
    session_name,
)
from toddlerp.offline.results.summaries import ScoreKey, Summary
from toddlerp.recordings.participants import VisitKey

_FEW_CHILDREN = 20
_MOST_MEASURES_DRAWN = 40
_MOST_PAIRS_LISTED = 45
_KEY = ("measure", "condition", "score", "session", "group")
_BY_SAMPLE = (
    *("reliability", "dependability", "effect_size", "data_quality", "plan"),
    *("sme_contrasts", "sme_predictors"),
)


def reliability_report(
    study: Study,
    samples: Sequence[Sample],
    groups: Mapping[str, frozenset[VisitKey]],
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
        f"measures each. Brackets hold 95% intervals. {COVERAGE}"
    )
    names = {(sample.session, sample.group): _sample_name(sample, samples) for sample in samples}
    answer_reliability(page, tables, next(iter(names.values())))
    for index, conditions in enumerate(study.by_measure()):
        listed = {series.condition for series in conditions}
        listed |= {contrast_name(*pair) for pair in contrasts(conditions)}
        first = conditions[0]
        own = {
            name: [
                r
                for r in tables[name]
                if r["measure"] == first.measure and r["condition"] in listed
            ]
            for name in (*_BY_SAMPLE, "sme", "sme_by_group")
        }
        own["sme"] = [row for row in own["sme"] if row["included"] and row["sme"] is not None]
        page.heading(first.measure, first.part)
        if index < _MOST_MEASURES_DRAWN:
            _add_figures(page, first, own, names, summaries)
            plain = {series.condition for series in conditions if not series.parents}
            smes = [row for row in own["sme"] if row["condition"] in plain]
            children = [r for r in smes if (r["subject"], r["session"]) in samples[0].visits]
            add_predictor_figure(page, ["sme-predictors", first.part, first.measure], children)
            score = next(iter(first.units))
            means, smes = (
                [r for r in rs if r["score"] == score] for rs in (own["sme_by_group"], smes)
            )
            add_group_figure(page, ["sme-by-group", first.part, first.measure], means, smes, groups)
        tests = grouped(tables["sme_group_tests"], "part", "measure")
        add_group_tests(page, tests.get((first.part, first.measure), []))
        for key, name in names.items():
            rows = {t: [r for r in own[t] if (r["session"], r["group"]) == key] for t in _BY_SAMPLE}
            if name:
                page.heading(name, level=3)
            _add_tables(page, rows)
            add_sme_tests(page, rows["sme_contrasts"], rows["sme_predictors"])
    _add_consistency(page, tables, names)
    page.methods([*study.methods, _methods(study, samples, drawing, tables["reliability"])])
    return page


def _sample_name(sample: Sample, samples: Sequence[Sample]) -> str:
    session = session_name(sample.session) if len({s.session for s in samples}) > 1 else ""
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
                plans[key][1]["note"],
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
        "With all trials, and intervals over children. A peak has no d against 0, since noise "
        "alone gives it one.",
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
        [
            "Condition",
            "Score",
            *(f"Trials for {level:.2f}" for level in LEVELS),
            "SME for 0.80",
            "Note",
        ],
        planning,
        "For the next study: the kept trials that each child would need, projected from SME.",
    )


def _with_interval(row: Mapping[str, Any] | None) -> str:
    return interval(row["estimate"], row["lower"], row["upper"]) if row else number(None)


def _plan_cell(row: Mapping[str, Any]) -> str:
    return interval(row.get("trials_by_sme"), row["trials_lower"], row.get("trials_upper"), 0)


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
        ["Score", "Measures", "N", "ICC(3,1)", "p", "ICC of their mean", "Note"],
        [
            [
                *(score_name(row["score"]), row["n_measures"], row["n_subjects"]),
                *(
                    interval(row["icc"], row["lower"], row["upper"]),
                    p_value(row["p"]),
                    number(row["icc_of_mean"]),
                    row["note"],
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
        "from a jackknife, with Satterthwaite's degrees of freedom. Cohen's d was taken across "
        "children against zero, and between conditions with the pooled SD; scores other than "
        "means were compared at equal trial counts. For dependability each child had a trial "
        "variance and a count of their own, and the variance between children was that of the "
        "scores less their squared SME, weighted by count. SME was combined across children as "
        "its root mean square, and SNR is the absolute mean score over that. Tests of SME were "
        f"corrected across measures, for each score, by Benjamini and Hochberg's method.{apart}"
    )
