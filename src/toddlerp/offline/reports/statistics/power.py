"""The report of `power`."""

from collections.abc import Mapping
from typing import Any

from toddlerp import __version__
from toddlerp.offline.reliability.study.series import Study
from toddlerp.offline.reports.answers import answer_power
from toddlerp.offline.reports.curves import Rows, grouped
from toddlerp.offline.reports.drawing import drawing, style
from toddlerp.offline.reports.page import Page
from toddlerp.offline.reports.wording import amount, interval, number, percent, score_name

_DESIGNS = {"paired": "within children", "groups": "between two groups"}
_MOST_PANELS, _MOST_LINES = 12, 6


def power_report(study: Study, tables: Mapping[str, Rows], alpha: float, wanted: float) -> Page:
    page = Page("Power", "power", "Every number is in power.csv and sample_size.csv.")
    answer_power(page, tables["sample_size"], wanted, _DESIGNS)
    page.warnings(study.notes, study.simulated)
    page.paragraph(
        "Children are those recruited, and between groups to each group. Trials are the mean kept "
        "in a condition. Brackets and bands hold 95% intervals for how little the pilot shows of "
        "the variances; they take the effect and the attrition as given."
    )
    curves = grouped(tables["power"], "measure")
    for measure, rows in grouped(tables["sample_size"], "measure").items():
        effect = amount(rows[0]["effect"], rows[0]["unit"])
        page.heading(measure, f"an effect of {effect} in the {score_name(rows[0]['score'])}")
        if measure in curves:
            caption = f"Power to find {effect} in {measure}. The dotted line marks {wanted:.0%}."
            page.figure(["power", measure], _curves(curves[measure], wanted), caption)
        page.table(
            ["Condition", "Effect", "Pilot", "Attrition", "Trials", "Children", "Note"],
            [_cells(row) for row in rows],
            f"Children to recruit for {wanted:.0%} power",
        )
    methods = (
        f"Power was estimated with toddlerp {__version__} for a two-sided t test at {alpha:g}, "
        "from the noncentral t distribution, averaged over the number of children who remain and "
        "how noisy they happen to be. "
        "A score's variance was that between the pilot's children plus their mean squared "
        "SME, with each child's trial count scaled alike to reach the mean given. Intervals "
        "came from a jackknife over the pilot's children."
    )
    page.methods([*study.methods, methods])
    return page


def _cells(row: Mapping[str, Any]) -> list[object]:
    return [
        *(row["condition"], _DESIGNS[row["design"]], row["n_pilot"], percent(row["attrition"])),
        number(row["n_trials"], 0),
        interval(row["n_children"], row["lower"], row["upper"], 0),
        row["note"],
    ]


def _curves(rows: Rows, wanted: float) -> str:
    panels = list(grouped(rows, "condition", "design").items())[:_MOST_PANELS]
    with drawing(len(panels), height_in=2.3) as made:
        for axes, ((condition, design), own) in zip(made.panels, panels, strict=True):
            lines = list(grouped(own, "n_trials").items())
            for index, (n_trials, line) in enumerate(lines[:: -(-len(lines) // _MOST_LINES)]):
                columns = ("n_children", "power", "lower", "upper")
                n, power, lower, upper = ([row[column] for row in line] for column in columns)
                axes.plot(n, power, label=f"{n_trials} trials", **style(index, marked=True))
                axes.fill_between(n, lower, upper, color=style(index)["color"], alpha=0.1, lw=0)
            axes.axhline(wanted, color="0.35", linewidth=0.6, linestyle=(0, (2, 2)), zorder=1)
            label = "Children recruited" + " to each group" * (design == "groups")
            axes.set(title=condition, xlabel=label, ylabel="Power", ylim=(0, 1.03))
            axes.legend(loc="lower right", fontsize=7)
    return made.svg
