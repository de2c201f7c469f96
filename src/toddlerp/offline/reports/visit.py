"""The report of one visit."""

from collections import Counter
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from toddlerp.erp.sme import DEPENDABLE_TRIALS
from toddlerp.erp.visit_scores import ConditionScores, Row, VisitScores
from toddlerp.offline.reports.answers import answer_visit
from toddlerp.offline.reports.drawing import Wave, draw_waves, drawing, style
from toddlerp.offline.reports.methods import analysis_methods
from toddlerp.offline.reports.page import Page
from toddlerp.offline.reports.timing import add_timing
from toddlerp.offline.reports.wording import amount, joined, score_name, span, where
from toddlerp.offline.results.visit_results import VisitResults
from toddlerp.offline.scoring.visits import Visit

STAND_INS = "The faces were drawings: stand-ins for the photographs of the published task."


def visit_report(visit: Visit, results: VisitResults, scores: VisitScores) -> Page:
    session = f", session {visit.session}" if visit.session else ""
    footer = "The numbers are in scores.csv, and each trial's fate is in trials.csv."
    page = Page(f"Visit report: {visit.subject}{session}", "analyze", footer)
    answer_visit(page, results)
    page.warnings(results.unread + results.notes, results.simulated)
    page.paragraph(
        "SME is the standardized measurement error: the standard error of this child's score, in "
        "the score's own unit. Smaller is more precise. A picture is attended if the child looked "
        f"for half of its first 500 ms. {STAND_INS * results.drawn_faces}"
    )
    # Measures of the same waves share a figure.
    groups: dict[object, list[ConditionScores]] = {}
    for result in scores.conditions:
        measure = result.measure
        key = result.part, measure.channels, measure.conditions, measure.max_bad_share
        groups.setdefault(key, []).append(result)
    for group in groups.values():
        _add_measures(page, group, results)
    if results.interpolated:
        page.heading("Interpolated channels", "estimated from the others, trial by trial")
        page.table(["Channel", "Kept trials"], results.interpolated.items())
    add_timing(page, results)
    page.methods(analysis_methods([results]))
    conditions = results.analysis.all_conditions.items()
    page.table(
        ["Condition", "Marker codes"], [(name, ", ".join(codes)) for name, codes in conditions]
    )
    page.table(["Run", "File"], [(number, path.name) for number, path in visit.runs.items()])
    return page


def _add_measures(page: Page, group: Sequence[ConditionScores], results: VisitResults) -> None:
    scorings = list({result.measure.name: result.scoring for result in group}.values())
    first = [result for result in group if result.measure == group[0].measure]
    names = [scoring.measure.name for scoring in scorings]
    page.heading(
        ", ".join(names),
        "; ".join(filter(None, [group[0].part, where(first[0].measure).split(";")[0]])),
    )
    with drawing(2, fitted=False) as made:
        waves = [
            Wave(result.condition, result.average_uv, result.standard_error_uv) for result in first
        ]
        draw_waves(made.panels[0], waves, scorings)
        _draw_sme(made.panels[1], first)
        made.legend([f"{result.condition} (n = {result.n_kept})" for result in first])
    unit = "Hz" if first[0].measure.band_hz else "ms"
    windows = joined(f"{s.measure.name} {span(s.measure.span, unit)}" for s in scorings)
    page.figure(
        [group[0].part, names[0]],
        made.svg,
        f"Left: the average at {where(first[0].measure).split(';')[0]} ± 1 standard error. "
        f"Grey: {windows}. Right: SME as trials came in; "
        f"under {DEPENDABLE_TRIALS} trials (grey) it is not dependable.",
        leads=any(result.n_kept for result in first),
    )
    keys = [(result.measure.name, result.condition) for result in group]
    rows = [row for row in results.scores if (row["measure"], row["condition"]) in keys]
    page.table(
        ["Measure", "Condition", "Shown", "Kept", "Score", "Value", "SME", "Note"],
        [_score_cells(row, before) for row, before in zip(rows, [None, *rows], strict=False)],
    )
    # By trial, since one may belong to several conditions.
    reasons = {(v.trial.run, v.trial.number): v.reason for c in first for v in c.verdicts}
    rejections = Counter(filter(None, reasons.values())).most_common()
    page.table(
        ["Rejected because", "Trials"], [(why.replace(" uV", " µV"), n) for why, n in rejections]
    )
    if not rejections:
        page.paragraph("No trial was rejected.")


def _score_cells(row: Row, before: Row | None) -> list[object]:
    keys = ("measure", "condition", "n_presented", "n_kept")
    is_new = before is None or any(row[key] != before[key] for key in keys)
    return [
        *(row[key] if is_new else "" for key in keys),
        score_name(row["score"]),
        *(amount(row[key], row["unit"]) for key in ("value", "sme")),
        row["note"],
    ]


def _draw_sme(axes: Axes, results: Sequence[ConditionScores]) -> None:
    for index, result in enumerate(results):
        if (smes := result.sme_course) is not None:
            axes.plot(range(2, len(smes) + 2), smes, **style(index))
    measure = results[0].measure
    unit = "µV²" if measure.band_hz else "µV"
    axes.axvspan(0, DEPENDABLE_TRIALS, color="0.91", zorder=0, lw=0)
    axes.set(xlabel="Trials kept", xlim=0, ylim=0)
    axes.set_ylabel(f"SME of {measure.name} {score_name(measure.trial_score)} ({unit})")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
