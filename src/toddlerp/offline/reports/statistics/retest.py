"""The report of `retest`, with tables laid out as in Haartsen et al. (2021)."""

from collections.abc import Mapping, Sequence
from typing import Any

from toddlerp import __version__
from toddlerp.offline.reliability.design import LEAST_TO_RATE, LEAST_TRIALS_FOR_T, Cohort, Drawing
from toddlerp.offline.reliability.study.series import EVERYONE, Study, contrast_name, contrasts
from toddlerp.offline.reports.answers import answer_retest
from toddlerp.offline.reports.curves import COVERAGE, DROP_OUT, Rows, curves_figure, grouped
from toddlerp.offline.reports.page import Cell, Page
from toddlerp.offline.reports.wording import (
    MISSING,
    amount,
    counted,
    interval,
    joined,
    number,
    p_value,
    percent,
    score_name,
    session_name,
)

_RATINGS = (0.4, 0.6, 0.75)
_SAMPLES = {"included": "children with both visits", "attentive": "highly attentive children"}
_MOST_MEASURES_DRAWN = 40
_SCORES_A_TABLE = 3


def retest_report(
    study: Study,
    cohorts: Sequence[Cohort],
    sessions: tuple[str, str],
    drawing: Drawing,
    tables: Mapping[str, Rows],
) -> Page:
    page = Page(
        "Test-retest reliability", "retest", "Every number is in the CSV files beside this one."
    )
    answer_retest(page, tables)
    page.warnings(study.notes, study.simulated)
    page.paragraph(
        f"This compares {' with '.join(map(session_name, sessions))}. From {LEAST_TO_RATE} "
        "children on, an ICC under .40 is poor (red), to .59 fair (yellow), to .75 good and above "
        f"that excellent (green). Brackets hold 95% intervals over children. {COVERAGE}"
    )
    page.heading("Children")
    page.table(
        ["Group", "Recruited", "With data", "With both visits", "Highly attentive"],
        [
            [
                *(cohort.group, cohort.n_recruited, len(cohort.first_sessions)),
                *(len(cohort.retested[s]) if s in cohort.retested else MISSING for s in _SAMPLES),
            ]
            for cohort in cohorts
        ],
    )
    for index, conditions in enumerate(study.by_measure()):
        first = conditions[0]
        listed = {s.condition for s in conditions} | {
            contrast_name(*p) for p in contrasts(conditions)
        }
        for cohort in cohorts:
            own = {
                name: [
                    r
                    for r in tables[name]
                    if (r["measure"], r["group"]) == (first.measure, cohort.group)
                    and r["condition"] in listed
                ]
                for name in ("retest", "within_visit", "inclusion", "condition_effects")
            }
            group = "" if cohort.group == EVERYONE else cohort.group
            page.heading(first.measure, "; ".join(filter(None, [first.part, group])))
            for name in ("retest", "within_visit"):
                own[name] = [_over_children(row) for row in own[name]]
            included = [row for row in own["retest"] if row["sample"] == "included"]
            panels = {score_name(score): rows for score, rows in grouped(included, "score").items()}
            if index < _MOST_MEASURES_DRAWN and (
                svg := curves_figure(panels, "icc", "ICC(3,1)", _RATINGS)
            ):
                page.figure(
                    ["retest", first.part, first.measure, group],
                    svg,
                    f"Test-retest reliability of {first.measure}, with 95% intervals. Dotted lines "
                    "mark fair, good and excellent. " + DROP_OUT,
                )
            if cohort.retested.get("attentive") == cohort.retested["included"]:
                own["retest"] = included  # the other sample's tables would be the same
            _add_tables(page, own, sessions, study.has_trials)
    page.methods([*study.methods, _methods(study, cohorts[0], drawing, tables["balanced"])])
    return page


def _over_children(row: Mapping[str, Any]) -> Mapping[str, Any]:
    """With the interval and p that need no normal scores, in place of the F distribution's."""
    return {**row, **{name: row[f"{name}_children"] for name in ("lower", "upper", "p")}}


def _add_tables(
    page: Page, own: Mapping[str, Rows], sessions: Sequence[str], has_trials: bool
) -> None:
    for (condition, sample), rows in grouped(own["retest"], "condition", "sample").items():
        scores = list(grouped(rows, "score"))
        for start in range(0, len(scores), _SCORES_A_TABLE):
            some = scores[start : start + _SCORES_A_TABLE]
            page.table(
                ["Trials", *(name for score in some for name in ("N", score_name(score), "p"))],
                [
                    [
                        count,
                        *(
                            cell
                            for score in some
                            for cell in _icc_cells(grouped(each, "score").get(score, []))
                        ),
                    ]
                    for count, each in sorted(
                        grouped(rows, "n_trials").items(), key=lambda item: _last(item[0])
                    )
                ],
                f"ICC of {condition}, in {_SAMPLES[sample]}",
            )
        for row in rows:
            if row["n_trials"] == "all" and row["rating"] and row["note"]:
                page.paragraph(f"In {score_name(row['score'])}, {row['note']}.")
    overall = [
        r for r in own["within_visit"] if r["n_trials"] == "all" and r["sample"] == "included"
    ]
    page.table(
        [
            "Condition",
            "Score",
            *(name for s in sessions for name in ("N", session_name(s).capitalize(), "p")),
        ],
        [
            [condition, score_name(score), *(cell for row in rows for cell in _icc_cells([row]))]
            for (condition, score), rows in grouped(overall, "condition", "score").items()
        ],
        "Within a visit: ICC between alternate trials, of all trials. within_visit.csv has "
        "each count.",
    )
    page.table(
        ["Contrast", "Score", "N", "First (SD)", "Second (SD)", "t", "p", "Note"],
        [
            [
                *(row["condition"], score_name(row["score"]), row["n_subjects"]),
                *(
                    f"{amount(row.get(f'mean_{s}'), row['unit'])} ({number(row.get(f'sd_{s}'))})"
                    for s in "ab"
                ),
                *(number(row.get("t")), p_value(row.get("p")), row["note"]),
            ]
            for row in own["condition_effects"]
        ],
        "Paired t tests at each child's first visit, not corrected for their number",
    )
    if has_trials:
        page.table(
            ["Least trials", *grouped(own["inclusion"], "condition")],
            [
                [
                    count,
                    *(
                        f"{percent(r['share_of_recruited'])} / {percent(r['share_of_recorded'])}"
                        for r in rows
                    ),
                ]
                for count, rows in grouped(own["inclusion"], "n_trials").items()
            ],
            "Children included at their first visit: of those recruited / of those with data",
        )


def _last(count: int | str) -> float:
    return float("inf") if isinstance(count, str) else count


def _icc_cells(rows: Rows) -> list[object]:
    if not rows:
        return [0, MISSING, MISSING]
    row = rows[0]
    text = (
        interval(row["icc"], row["lower"], row["upper"])
        if row["rating"]
        else f"{MISSING} {row['note']}"
    )
    return [
        row["n_subjects"],
        Cell(text, row["rating"] * (row["n_subjects"] >= LEAST_TO_RATE)),
        p_value(row["p"]),
    ]


def _methods(study: Study, everyone: Cohort, drawing: Drawing, balanced: Rows) -> str:
    n_children = counted(len(everyone.retested["included"]), "child", "children")
    text = (
        f"Test-retest reliability was estimated with toddlerp {__version__}, after Haartsen et al. "
        f"(2021), as ICC(3,1), in those of the {n_children} with both visits who were counted in "
        "both. Its interval and one-sided p came from a jackknife over children, on Fisher's z."
    )
    if study.has_trials:
        text += (
            " For each number of trials, that many were drawn without replacement from each visit. "
            "We report the mean ICC of "
            f"{drawing.iterations:,} draws, from seed {drawing.seed}. A contrast was the "
            "difference of two conditions' scores, with that many trials in each; with all trials, "
            "scores other than means were taken at equal counts. Within a visit, alternate trials "
            "formed the two halves."
        )
    if balanced:
        pooled = joined(grouped(balanced, "condition"))
        text += f" The conditions that make up {pooled} were drawn and weighted equally."
    if study.has_counts:
        text += f" Paired t tests needed {LEAST_TRIALS_FOR_T} trials in each condition."
    if "attentive" in everyone.retested:
        text += (
            " A trial was attended if the child looked for half of its first 500 ms, and a highly "
            "attentive child attended to 60% of the scored pictures in both visits."
        )
    return text
