"""What SME goes with: group and condition, the number of trials, and their noise."""

from collections.abc import Mapping, Sequence

import numpy as np

from toddlerp.offline.reports.curves import Rows, grouped
from toddlerp.offline.reports.drawing import dots_style, drawing
from toddlerp.offline.reports.page import Page
from toddlerp.offline.reports.wording import amount, number, p_value, score_name, unit_name
from toddlerp.recordings.participants import VisitKey

_NAMES = {"sme": "SME", "trial_sd": "Single-trial SD", "root_n_trials": "√ trials"}


def add_group_figure(
    page: Page,
    name: Sequence[str],
    means: Rows,
    smes: Rows,
    groups: Mapping[str, frozenset[VisitKey]],
) -> None:
    """Xu et al.'s Figure 6. The rows are of one measure and score."""
    names, conditions = list(grouped(means, "group")), list(grouped(means, "condition"))
    if len(names) < 2:
        return
    random, by_condition = np.random.default_rng(0), grouped(smes, "condition")
    with drawing(most_columns=1, height_in=2.4) as made:
        axes, width = made.panels[0], 0.8 / len(conditions)
        for row in means:
            index, members = conditions.index(row["condition"]), groups[row["group"]]
            x = names.index(row["group"]) + (index - (len(conditions) - 1) / 2) * width
            own = by_condition[row["condition"]]
            dots = [r["sme"] for r in own if (r["subject"], r["session"]) in members]
            look = dots_style(index)
            beside = x + width * random.uniform(-0.3, 0.3, len(dots))
            axes.plot(beside, dots, alpha=0.4, markeredgewidth=0, **look)
            axes.plot([x, x], [row["lower"], row["upper"]], color="black")
            axes.plot(x, row["geometric_mean"], markersize=6, markeredgecolor="black", **look)
        axes.set_xticks(range(len(names)), names)
        axes.set(xlabel="Group", ylabel=_with_unit("SME", means[0]["unit"]), ylim=0)
        made.legend(conditions, marked=True)
    what = f"{means[0]['measure']} {score_name(means[0]['score'])}"
    caption = f"SME of {what} in each visit, and each group's geometric mean with its 95% interval."
    page.figure(name, made.svg, caption)


def add_predictor_figure(page: Page, name: Sequence[str], smes: Rows) -> None:
    """Zhang and Luck's Figures 8 and 9. The rows are of one measure, and each is a child."""
    by_score = grouped([row for row in smes if row["trial_sd"] is not None], "score")
    conditions = list(grouped(smes, "condition"))
    if not by_score:
        return
    with drawing(2 * len(by_score), 2.1, most_columns=2, fitted=len(by_score) > 1) as made:
        panels = iter(made.panels)
        for score, rows in by_score.items():
            unit = rows[0]["unit"]
            for column, label in (
                ("n_trials", "√ trials"),
                ("trial_sd", _with_unit("Single-trial SD", unit)),
            ):
                axes = next(panels)
                for condition, own in grouped(rows, "condition").items():
                    x = np.array([row[column] for row in own]) ** (
                        0.5 if column == "n_trials" else 1
                    )
                    look = dots_style(conditions.index(condition))
                    axes.plot(x, [row["sme"] for row in own], alpha=0.7, **look)
                axes.set(xlabel=label, ylabel=_with_unit(f"SME, {score_name(score)}", unit))
        made.legend(conditions, marked=True)
    caption = f"Each child's SME of {smes[0]['measure']} against their trials and their noise."
    page.figure(name, made.svg, caption)


def _with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit_name(unit)})" if unit_name(unit) else label


def add_group_tests(page: Page, rows: Rows) -> None:
    page.table(
        ["Score", "Effect on SME", "N", "F", "df", "p", "Corrected p", "Note"],
        [
            [
                score_name(row["score"]),
                row["groups"].replace("; ", " against ")
                if row["effect"] == "pair"
                else row["effect"],
                *(row["n_subjects"], number(row["f"]), f"{row['df1']}, {number(row['df2'], 1)}"),
                *(p_value(row["p"]), p_value(row["p_corrected"]), row["note"]),
            ]
            for row in rows
        ],
        "Tests of log SME that allow for unequal variances, and for children seen more than once",
    )


def add_sme_tests(page: Page, contrasts: Rows, predictors: Rows) -> None:
    page.table(
        ["Contrast", "Score", "Of", "N", "First", "Second", "t", "Corrected p", "Note"],
        [
            [
                *(row["condition"], score_name(row["score"]), _NAMES[row["quantity"]]),
                row["n_subjects"],
                *(amount(row.get(f"mean_{side}"), row["unit"]) for side in "ab"),
                *(number(row.get("t")), p_value(row["p_corrected"]), row["note"]),
            ]
            for row in contrasts
        ],
        "Paired t tests of data quality between conditions. The SDs are taken at equal counts.",
    )
    page.table(
        ["Condition", "Score", "SME against", "N", "r", "Corrected p", "Note"],
        [
            [
                *(row["condition"], score_name(row["score"]), _NAMES[row["predictor"]]),
                *(row["n_subjects"], number(row["r"]), p_value(row["p_corrected"]), row["note"]),
            ]
            for row in predictors
        ],
        "SME is computed from both, so the size of r says more than its p.",
    )
