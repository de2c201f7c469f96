"""The figure of each child's SME."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from toddlerp.offline.reports.drawing import dots_style, drawing, style
from toddlerp.offline.reports.page import Page
from toddlerp.offline.reports.wording import is_missing, score_name, unit_name
from toddlerp.offline.results.summaries import ScoreKey, Summary

_MOST_LABELS = 45


def add_sme_by_child(
    page: Page, name: Sequence[str], rows: Sequence[Any], summaries: Mapping[ScoreKey, Summary]
) -> None:
    """``rows`` are of one measure and score, with the columns of scores.csv."""
    rows = [row for row in rows if not is_missing(row["sme"])]
    if not rows:
        return
    conditions = list(dict.fromkeys(row["condition"] for row in rows))
    by_visit: dict[tuple[str, str], list[float]] = {}
    for row in rows:
        by_visit.setdefault((row["subject"], row["session"]), []).append(row["sme"])
    order = sorted(by_visit, key=lambda visit: (fmean(by_visit[visit]), visit))
    place = {visit: rank for rank, visit in enumerate(order, start=1)}
    with drawing(height_in=2.1, most_columns=1) as made:
        axes = made.panels[0]
        for index, condition in enumerate(conditions):
            own = [row for row in rows if row["condition"] == condition]
            smes = [row["sme"] for row in own]
            places = [place[row["subject"], row["session"]] for row in own]
            axes.plot(places, smes, **dots_style(index))
            axes.axhline(
                summaries[own[0]["measure"], condition, own[0]["score"]].rms_sme,
                linewidth=0.8,
                **style(index),
            )
        if len(order) <= _MOST_LABELS:
            has_sessions = len({session for _, session in order}) > 1
            labels = [" ".join(visit if has_sessions else visit[:1])[:20] for visit in order]
            axes.set_xticks(list(place.values()), labels, rotation=90 if len(order) > 8 else 0)
        unit = unit_name(rows[0]["unit"])
        axes.set(xlabel="Visits, in order of SME", ylabel=f"SME ({unit})" if unit else "SME")
        axes.set(
            xlim=(0.3, len(order) + 0.7), ylim=(0, 1.08 * max(row["sme"] for row in rows) or 1)
        )
        made.legend(conditions, marked=True)
    what = f"{rows[0]['measure']} {score_name(rows[0]['score'])}"
    page.figure(name, made.svg, f"SME of {what} in each visit. Lines: the root mean square.")
