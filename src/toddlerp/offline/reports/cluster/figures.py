"""The figures, as SVG: after Figures 3 and 4 of Meyer et al. 2021, and the neighbours."""

import io
import warnings

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure, SubFigure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch

from toddlerp.erp.arrays import Flags, Floats
from toddlerp.offline.cluster.effect_sizes import Effect
from toddlerp.offline.cluster.findings import SIGN_NAMES, Findings
from toddlerp.offline.cluster.inputs.visit import TIME
from toddlerp.offline.cluster.permutation import ALPHA
from toddlerp.offline.reports.cluster.head_maps import COLOUR_MAP, Head
from toddlerp.offline.reports.cluster.paragraph import p_text

_SIGN_COLOURS = {1: "#b2182b", -1: "#2166ac"}
_SIDE_STYLES = (("#0072b2", "-"), ("#d55e00", "--"))
_MOST_CHANNEL_LABELS = 33
_MAPS_IN_A_SERIES = 7


def draw_figures(findings: Findings) -> dict[str, str]:
    """By file name."""
    drawings = {
        "clusters.svg": _clusters,
        "effect_sizes.svg": _effect_sizes,
        "neighbours.svg": _neighbours,
    }
    svgs = {}
    with (
        mpl.rc_context({"text.parse_math": False, "svg.hashsalt": "toddlerp", "font.size": 9}),
        warnings.catch_warnings(action="ignore"),  # of a glyph that the font lacks
    ):
        for name, draw in drawings.items():
            svg = io.StringIO()
            figure = draw(findings, Head(findings.cap))
            figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
            svgs[name] = svg.getvalue()
    return svgs


def _clusters(findings: Findings, head: Head) -> Figure:
    t = findings.outcome.t
    windows = [
        (f"{SIGN_NAMES[e.cluster.sign].capitalize()} cluster", e.first_point, e.last_point, [e])
        for e in findings.largest
    ]
    if findings.domain is TIME and findings.axis[0] < 0:
        windows.insert(0, ("Before onset", 0, int(np.sum(findings.axis < 0)) - 1, []))
    windows = windows if head.can_be_mapped else []
    figure, panels = _panels([2 * _image_height(findings), 2.3 * bool(windows)])

    top, middle = panels[0].subplots(2, 1, sharex=True)
    signs = np.nan_to_num(np.sign(t)) * _mask(findings, findings.largest)
    colours = ListedColormap([_SIGN_COLOURS[-1], "white", _SIGN_COLOURS[1]])
    _image(top, findings, signs, 1.5).set_cmap(colours)
    top.set(xlabel="")
    top.set_title("Largest cluster of each sign" if findings.largest else "No cluster", loc="left")
    keys = [Patch(color=_SIGN_COLOURS[e.cluster.sign], label=_label(e)) for e in findings.largest]
    panels[0].legend(handles=keys, loc="outside upper right", ncols=2, frameon=False)
    limit = _limit(t)
    label = f"t({findings.sample.degrees_of_freedom})"
    panels[0].colorbar(_image(middle, findings, t, limit), label=label, pad=0.01)
    middle.set_title("t, " + " minus ".join(findings.comparison.sides), loc="left")

    if windows:
        row = panels[1].subplots(1, len(windows), squeeze=False)[0]
        for axes, (title, first, last, effects) in zip(row, windows, strict=True):
            marked = _mask(findings, effects)
            head.draw_values(axes, t[:, first : last + 1].mean(axis=1), marked, limit)
            axes.set_title(f"{title}\n{findings.span(first, last)}", fontsize=9)
    return figure


def _effect_sizes(findings: Findings, head: Head) -> Figure:
    d, inside = findings.sample.d_map(), _mask(findings, findings.largest)
    heights = [_image_height(findings), 1.5 * head.can_be_mapped, 3.0 * bool(findings.largest)]
    figure, panels = _panels(heights)
    axes, limit = panels[0].subplots(), _limit(d)
    label = "Cohen's d_z" if findings.sample.paired else "Cohen's d"
    panels[0].colorbar(_image(axes, findings, d, limit), label=label, pad=0.01)
    axes.set_title("Effect size, " + " minus ".join(findings.comparison.sides), loc="left")
    _outline(axes, findings, inside)

    if head.can_be_mapped:
        spans = np.array_split(np.arange(d.shape[1]), min(_MAPS_IN_A_SERIES, d.shape[1]))
        row = panels[1].subplots(1, len(spans), squeeze=False)[0]
        for axes, points in zip(row, spans, strict=True):
            head.draw_values(axes, d[:, points].mean(axis=1), inside[:, points], limit)
            axes.set_title(findings.span(points[0], points[-1]), fontsize=8)
    if findings.largest:
        row = panels[-1].subplots(1, len(findings.largest), squeeze=False)[0]
        for axes, effect in zip(row, findings.largest, strict=True):
            _waves(axes, findings, effect)
        names = list(findings.comparison.sides)
        panels[-1].legend(row[0].lines[:2], names, loc="outside lower left", ncols=2, frameon=False)
    return figure


def _neighbours(findings: Findings, head: Head) -> Figure:
    figure = Figure(figsize=(6, 6), layout="constrained")
    head.draw_neighbours(figure.subplots(), findings.neighbours, findings.cap.tested)
    return figure


def _waves(axes: Axes, findings: Findings, effect: Effect) -> None:
    sides = findings.sample.waves_at(effect.max_channel)
    for (mean, error), (colour, dashes) in zip(sides, _SIDE_STYLES, strict=True):
        axes.fill_between(findings.axis, mean - error, mean + error, color=colour, alpha=0.2, lw=0)
        axes.plot(findings.axis, mean, dashes, color=colour)
    edges = _edges(findings.axis)
    inside = _mask(findings, [effect])[effect.max_channel]
    for start, stop in np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2):
        axes.axvspan(edges[start], edges[stop], color="0.9", zorder=0)
    if findings.domain is TIME:
        axes.axhline(0, color="0.5", linewidth=0.6)
    of_differences = findings.comparison.groups and len(findings.comparison.conditions) == 2
    label = findings.domain.difference_label if of_differences else findings.domain.value_label
    axes.set(xlabel=_axis_label(findings), ylabel=label, xlim=edges[[0, -1]])
    axes.set_title(f"{findings.cap.tested[effect.max_channel]}: {_label(effect)}", fontsize=9)
    axes.spines[["top", "right"]].set_visible(False)


def _panels(heights_in: list[float]) -> tuple[Figure, list[SubFigure]]:
    heights_in = [height for height in heights_in if height]
    figure = Figure(figsize=(9, sum(heights_in)), layout="constrained")
    panels = figure.subfigures(len(heights_in), squeeze=False, height_ratios=heights_in)
    return figure, list(panels[:, 0])


def _image(axes: Axes, findings: Findings, values: Floats, limit: float) -> AxesImage:
    """Channels down, time or frequency across."""
    names = findings.cap.tested
    rows = np.arange(len(names) + 1) - 0.5
    image = axes.pcolorfast(
        _edges(findings.axis), rows, values, cmap=COLOUR_MAP, vmin=-limit, vmax=limit
    )
    assert isinstance(image, AxesImage)
    every = -(-len(names) // _MOST_CHANNEL_LABELS)
    axes.set_yticks(range(0, len(names), every), names[::every], fontsize=7)
    axes.set(xlabel=_axis_label(findings), ylim=rows[[-1, 0]])
    return image


def _outline(axes: Axes, findings: Findings, inside: Flags) -> None:
    x, padded = _edges(findings.axis), np.pad(inside, 1)
    down = np.argwhere(np.diff(padded, axis=1)[1:-1])
    across = np.argwhere(np.diff(padded, axis=0)[:, 1:-1])
    lines = [[(x[i], row - 0.5), (x[i], row + 0.5)] for row, i in down]
    lines += [[(x[i], row - 0.5), (x[i + 1], row - 0.5)] for row, i in across]
    axes.add_collection(LineCollection(lines, colors="black", linewidths=0.7))


def _mask(findings: Findings, effects: list[Effect]) -> Flags:
    inside = np.zeros(findings.outcome.t.shape, dtype=bool)
    for effect in effects:
        inside[effect.cluster.channels, effect.cluster.points] = True
    return inside


def _edges(axis: Floats) -> Floats:
    halves = np.diff(axis) / 2 if len(axis) > 1 else np.array([0.5])
    return np.concatenate([axis[:1] - halves[0], axis[:-1] + halves, axis[-1:] + halves[-1]])


def _limit(values: Floats) -> float:
    return float(np.nan_to_num(np.abs(values)).max()) or 1.0


def _image_height(findings: Findings) -> float:
    return 1.3 + 0.085 * min(len(findings.cap.tested), _MOST_CHANNEL_LABELS)


def _axis_label(findings: Findings) -> str:
    return f"{findings.domain.name.capitalize()} ({findings.domain.unit})"


def _label(effect: Effect) -> str:
    chance = "" if effect.cluster.p < ALPHA else ", within chance"
    return f"{SIGN_NAMES[effect.cluster.sign]} cluster ({p_text(effect.cluster.p)}{chance})"
