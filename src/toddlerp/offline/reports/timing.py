"""The part of a visit's report that says how far its timing can be trusted."""

from toddlerp.offline.reports.page import Cell, Page
from toddlerp.offline.results.visit_results import VisitResults


def add_timing(page: Page, results: VisitResults) -> None:
    if not results.timing:
        return
    page.heading("Timing")
    for run, timing in results.timing.items():
        said = [f"Run {run}: {timing['verdict']}.", *timing["evidence"], *timing["doubts"]]
        page.paragraph(" ".join(said), "warning" if timing["doubts"] else "plain")
    page.table(
        ["Run", "Task", "Interval", "Count", "Protocol (ms)", "Median (ms)", "Shown (ms)", "Fault"],
        [
            [
                *(each[key] for key in ("run", "task", "what", "n_shown")),
                _range(*each["asked_ms"]),
                f"{each['median_ms']:.0f}",
                _range(*each["shown_ms"]),
                Cell(each["fault"], "poor" if each["fault"] else ""),
            ]
            for each in results.intervals
        ],
        "A blank is counted where one stimulus followed another with no fixation picture between.",
    )


def _range(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys([f"{low:.0f}", f"{high:.0f}"]))
