"""The report's figures, as SVG."""

import io
import warnings
from collections.abc import Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from toddlerp.erp.epoch_grid import EpochGrid
from toddlerp.erp.sme import DEPENDABLE_TRIALS, analytic_sme
from toddlerp.erp.visit_scores import ConditionScores

# Okabe and Ito's colours, with dashes as a second cue.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_DASHES = ("-", "--", "-.", ":")


def measure_figure(results: Sequence[ConditionScores], grid: EpochGrid) -> str:
    """One measure: its conditions' ERPs, and how their SME fell as trials came in."""
    with (
        mpl.rc_context({"text.parse_math": False, "svg.hashsalt": "toddlerp", "font.size": 9}),
        warnings.catch_warnings(action="ignore"),  # of a glyph that the font lacks
    ):
        figure = Figure(figsize=(9, 3.2), layout="constrained")
        erp, sme = figure.subplots(1, 2, width_ratios=[3, 2])
        lines = [
            _draw_condition(erp, sme, result, grid, _COLOURS[i % 6], _DASHES[i % 4])
            for i, result in enumerate(results)
        ]
        erp.axvspan(*results[0].measure.span, color="0.92", zorder=0)
        erp.axhline(0, color="0.5", linewidth=0.6)
        erp.axvline(0, color="0.5", linewidth=0.6)
        erp.set(xlabel="Time from onset (ms)", ylabel="Amplitude (µV)", xlim=grid.axis[[0, -1]])
        sme.axvspan(0, DEPENDABLE_TRIALS, color="0.92", zorder=0)
        sme.set(xlabel="Trials kept", ylabel="SME of mean amplitude (µV)", xlim=0, ylim=0)
        sme.xaxis.set_major_locator(MaxNLocator(integer=True))
        for axes in (erp, sme):
            axes.spines[["top", "right"]].set_visible(False)
        labels = [f"{result.condition} (n = {len(result.kept_uv)})" for result in results]
        figure.legend(lines, labels, loc="outside upper left", ncols=4, frameon=False)
        svg = io.StringIO()
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return svg.getvalue()


def _draw_condition(
    erp: Axes, sme: Axes, result: ConditionScores, grid: EpochGrid, colour: str, dashes: str
) -> mpl.lines.Line2D:
    average_uv, error_uv = result.average_uv, result.standard_error_uv
    if average_uv is None:
        average_uv = np.full(len(grid.axis), np.nan)
    if error_uv is not None:
        low_uv, high_uv = average_uv - error_uv, average_uv + error_uv
        erp.fill_between(grid.axis, low_uv, high_uv, color=colour, alpha=0.15, linewidth=0)
    single_trial_uv = result.terms[0].values
    counts = range(2, len(single_trial_uv) + 1)
    sme.plot(counts, [analytic_sme(single_trial_uv[:n]) for n in counts], dashes, color=colour)
    return erp.plot(grid.axis, average_uv, dashes, color=colour)[0]
