"""What the figures share: a journal's page width, colours that all can tell apart, and SVG."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from toddlerp.erp.arrays import Floats
from toddlerp.erp.scores import Scoring

PAGE_WIDTH_IN = 7.1  # 180 mm
# Okabe and Ito's colours, with dashes and marks as a second cue.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_DASHES = ("-", "--", "-.", ":")
_MARKS = "os^Dv"
_STYLE: Any = {
    "text.parse_math": False,
    "svg.hashsalt": "toddlerp",
    "svg.fonttype": "none",  # text stays editable
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "font.size": 8,
    "axes.titley": 1.0,  # or it is measured, at length, for every panel
    "axes.titlesize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3,
    "legend.frameon": False,
}


class Wave(NamedTuple):
    label: str
    mean: Floats | None
    error: Floats | None


def dots_style(index: int) -> dict[str, Any]:
    return {**style(index, marked=True), "linestyle": "none"}


def style(index: int, marked: bool = False) -> dict[str, Any]:
    line = {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}
    return line | {"marker": _MARKS[index % len(_MARKS)]} if marked else line


class Drawing:
    def __init__(self, figure: Figure, panels: list[Axes]) -> None:
        self.figure, self.panels = figure, panels
        self.svg = ""

    def legend(self, labels: Sequence[str], marked: bool = False) -> None:
        lines = [mpl.lines.Line2D([], [], **style(i, marked)) for i in range(len(labels))]
        room = self.figure.get_figwidth() * 15 // (max(map(len, labels)) + 8)
        n_columns = max(int(room), 1)
        if self.figure.get_layout_engine():
            self.figure.legend(lines, labels, loc="outside upper left", ncols=n_columns)
            return
        self.figure.legend(lines, labels, loc="upper left", ncols=n_columns)
        legend_in = 0.15 + 0.17 * -(-len(labels) // n_columns)
        height_in = self.figure.get_figheight() + legend_in - 0.3
        self.figure.set_figheight(height_in)
        self.figure.subplots_adjust(0.09, 0.42 / height_in, 0.98, 1 - legend_in / height_in, 0.27)


@contextmanager
def drawing(
    n_panels: int = 1, height_in: float = 2.5, most_columns: int = 3, fitted: bool = True
) -> Iterator[Drawing]:
    """Panels in rows. Once the block ends, the drawing's ``svg`` is there.

    Margins that are not ``fitted`` to the labels halve the time, which counts once a visit.
    """
    n_rows = -(-n_panels // most_columns)
    n_columns = -(-n_panels // n_rows)
    width_in = PAGE_WIDTH_IN if n_columns > 1 or most_columns == 1 else 4.4
    with mpl.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # of missing glyphs
        figure = Figure(
            figsize=(width_in, height_in * n_rows + 0.3), layout="constrained" if fitted else None
        )
        panels = [figure.add_subplot(n_rows, n_columns, i + 1) for i in range(n_panels)]
        yield (made := Drawing(figure, panels))
        svg = io.StringIO()
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
        made.svg = svg.getvalue()


def draw_waves(axes: Axes, waves: Sequence[Wave], scorings: Sequence[Scoring]) -> None:
    """ERPs with their window, or spectra with their bands. Errors are shaded."""
    grid = scorings[0].grid
    shown = slice(None)
    if grid.top_hz:
        shown = grid.band((grid.axis[1], max(scoring.measure.span[1] for scoring in scorings)))
    for index, wave in enumerate(waves):
        if wave.mean is not None:
            axis, mean = grid.axis[shown], wave.mean[shown]
            axes.plot(axis, mean, **style(index))
            if wave.error is not None:
                low = np.maximum(mean - wave.error[shown], mean / 10 if grid.top_hz else -np.inf)
                colour = style(index)["color"]
                axes.fill_between(
                    axis, low, mean + wave.error[shown], color=colour, alpha=0.17, lw=0
                )
    for index, scoring in enumerate(scorings):
        axes.axvspan(*scoring.measure.span, color="0.96" if index % 2 else "0.91", zorder=0, lw=0)
    if grid.top_hz:
        axes.set(xlabel="Frequency (Hz)", ylabel=f"Power (µV² per {grid.axis[1]:.2g} Hz)", xlim=0)
        if any(wave.mean is not None and wave.mean.max() > 0 for wave in waves):
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter("")
    else:
        axes.axhline(0, color="0.5", linewidth=0.6, zorder=1)
        axes.axvline(0, color="0.5", linewidth=0.6, zorder=1)
        axes.set(xlabel="Time from onset (ms)", ylabel="Amplitude (µV)", xlim=grid.window_ms)
