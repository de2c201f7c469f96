"""Figures of a statistic against the number of trials."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from toddlerp.offline.reports.drawing import drawing, style

Rows = Sequence[Mapping[str, Any]]
DROP_OUT = (
    "Children with fewer trials drop out, which raises a curve if they are the noisier ones. It "
    "ends where under half remain."
)
COVERAGE = (
    "Where scores have a long tail, one that this sample may not show, those of a reliability or "
    "of a number of trials hold the truth nearer 90% of the time."
)


def grouped(rows: Rows, *columns: str) -> dict[Any, list[Mapping[str, Any]]]:
    """By one column's value, or by a tuple of several, in the order first met."""
    groups: dict[Any, list[Mapping[str, Any]]] = {}
    for row in rows:
        key = tuple(row[column] for column in columns)
        groups.setdefault(key if len(key) > 1 else key[0], []).append(row)
    return groups


def curves_figure(
    panels: Mapping[str, Rows], column: str, label: str, thresholds: Sequence[float] = ()
) -> str | None:
    """A line for each condition, with its interval, and a mark apart for all trials."""
    panels = {title: _with_most_children(rows) for title, rows in panels.items()}
    panels = {
        t: rows for t, rows in panels.items() if any(np.isfinite(row[column]) for row in rows)
    }
    if not panels:
        return None
    conditions = list(dict.fromkeys(row["condition"] for rows in panels.values() for row in rows))
    lowest = np.nanmin([0, *(row[column] for rows in panels.values() for row in rows)])
    with drawing(len(panels), height_in=2.6 if len(panels) < 3 else 2.1) as made:
        for axes, (title, rows) in zip(made.panels, panels.items(), strict=True):
            _draw(axes, [row for row in rows if np.isfinite(row[column])], column, conditions)
            for level in thresholds:
                axes.axhline(level, color="0.35", linewidth=0.6, linestyle=(0, (2, 2)), zorder=1)
            if thresholds:
                axes.set_ylim(max(lowest - 0.12, -1.03), 1.03)
                side = axes.secondary_yaxis("right")
                side.set_ticks(thresholds, [f"{level:.2f}"[1:] for level in thresholds], size=6)
                side.spines["right"].set_visible(False)
                side.tick_params(length=0)
            axes.axhline(0, color="0.5", linewidth=0.6, zorder=1)
            axes.set(title=title, xlabel="Trials", ylabel=label)
        made.legend(conditions, marked=True)
    return made.svg


def _with_most_children(rows: Rows) -> Rows:
    most = {
        c: max(row["n_subjects"] for row in own) for c, own in grouped(rows, "condition").items()
    }
    return [row for row in rows if 2 * row["n_subjects"] >= most[row["condition"]]]


def _draw(axes: Axes, rows: Rows, column: str, conditions: list[str]) -> None:
    most = max((row["n_trials"] for row in rows if row["n_trials"] != "all"), default=0)
    width = most or 10
    for condition, own in grouped(rows, "condition").items():
        index = conditions.index(condition)
        look = style(index, marked=True)
        curve = np.array(
            [
                [r["n_trials"], r[column], r["lower"], r["upper"]]
                for r in own
                if r["n_trials"] != "all"
            ],
            float,
        )
        if len(curve):
            axes.plot(curve[:, 0], curve[:, 1], **look)
            axes.fill_between(
                curve[:, 0], curve[:, 2], curve[:, 3], color=look["color"], alpha=0.13, lw=0
            )
        for row in (row for row in own if row["n_trials"] == "all"):
            x = most + width * (0.17 + 0.035 * (index - (len(conditions) - 1) / 2))
            axes.plot([x, x], [row["lower"], row["upper"]], color=look["color"], linewidth=0.8)
            axes.plot([x], [row[column]], **look)
    ticks = [
        t
        for t in MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]).tick_values(0, width)
        if 0 <= t <= most and most
    ]
    axes.set_xticks([*ticks, most + 0.17 * width], [*(f"{tick:g}" for tick in ticks), "all"])
    axes.set_xlim(0, most + 0.3 * width)
