"""The report of a study's scores."""

from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import quote

from toddlerp.erp.visit_scores import Row
from toddlerp.offline.reports.answers import answer_study
from toddlerp.offline.reports.drawing import Wave, draw_waves, drawing
from toddlerp.offline.reports.methods import analysis_methods
from toddlerp.offline.reports.page import Cell, Page, verdict_cell
from toddlerp.offline.reports.sme_by_child import add_sme_by_child
from toddlerp.offline.reports.visit import STAND_INS
from toddlerp.offline.reports.wording import amount, number, percent, score_name, where
from toddlerp.offline.results.output_folder import visit_name
from toddlerp.offline.results.summaries import ScoreKey, Summary
from toddlerp.offline.results.visit_results import VisitResults
from toddlerp.offline.scoring.grand_average import GrandAverage, Key


def study_report(
    results: Sequence[VisitResults],
    visits: Sequence[Row],
    scores: Sequence[Row],
    summaries: Mapping[ScoreKey, Summary],
    grand: Mapping[Key, GrandAverage],
    warnings: Sequence[str],
) -> Page:
    page = Page("Study report", "analyze", "The numbers are in scores.csv and visits.csv.")
    page.warnings(warnings, any(visit.simulated for visit in results))
    answer_study(page, visits, summaries)
    if any(visit.drawn_faces for visit in results):
        page.paragraph(STAND_INS)
    measures: dict[tuple[str, str], dict[str, GrandAverage]] = {}
    for (measure, condition), average in grand.items():
        measures.setdefault((average.part, measure), {})[condition] = average
    for (part, measure), averages in measures.items():
        scoring = next(iter(averages.values())).scoring
        page.heading(measure, "; ".join(filter(None, [part, where(scoring.measure)])))
        _add_grand_average(page, [part, measure], averages)
        own = [row for row in scores if row["measure"] == measure and row["condition"] in averages]
        _add_summary(
            page, {k: s for k, s in summaries.items() if k[0] == measure and k[1] in averages}
        )
        first_score = [row for row in own if row["score"] == own[0]["score"]]
        add_sme_by_child(page, ["sme", part, measure], first_score, summaries)
    page.heading("Visits")
    page.table(
        ["Subject", "Session", "Verdict", "Trials", "Attended", "Bad channels", "Notes"],
        [_visit_cells(visit) for visit in visits],
    )
    page.methods(analysis_methods(results))
    return page


def _add_grand_average(page: Page, name: list[str], averages: dict[str, GrandAverage]) -> None:
    scoring = next(iter(averages.values())).scoring
    waves = []
    for condition, average in averages.items():
        n_children, mean, error = average.over_children(scoring.grid.axis)
        waves.append(Wave(f"{condition} (N = {n_children})", mean, error))
    with drawing(height_in=2.7) as made:
        draw_waves(made.panels[0], waves, [scoring])
        made.legend([wave.label for wave in waves])
    rules = dict.fromkeys(average.inclusion.sentence for average in averages.values())
    page.figure(
        ["grand-average", *name],
        made.svg,
        f"Grand average ± 1 standard error across children, with {name[1]} in grey "
        f"({where(scoring.measure)}). {' '.join(rules)}"
        + ("" if scoring.measure.band_hz else " A condition's average had to pass ±1 µV."),
    )
    for condition, average in averages.items():
        if average.left_out:
            reasons = "; ".join(f"{visit} ({why})" for visit, why in average.left_out.items())
            page.paragraph(f"Left out of the grand average of {condition}: {reasons}.")


def _add_summary(page: Page, summaries: Mapping[ScoreKey, Summary]) -> None:
    cells = [
        [
            condition,
            score_name(score),
            each.n_visits,
            f"{number(each.mean_kept, 0)} ({each.fewest_kept} to {each.most_kept})",
            *(amount(value, each.unit) for value in (each.mean, each.sd, each.rms_sme)),
        ]
        for (_, condition, score), each in summaries.items()
    ]
    page.table(
        ["Condition", "Score", "Visits", "Trials kept", "Mean", "SD", "RMS SME"],
        cells,
        "Of the visits that were counted",
    )


def _visit_cells(visit: Any) -> list[object]:
    link = f"visits/{quote(visit_name(visit['subject'], visit['session']))}/report.html"
    return [
        Cell(visit["subject"], link=link if visit["analysed"] else ""),
        visit["session"],
        verdict_cell(visit["verdict"]),
        number(visit["n_trials"], 0),
        percent(visit["attended_share"]),
        visit["bad_channels"] or "",
        " ".join(dict.fromkeys([visit["reasons"], visit["note"]])).strip(),
    ]
