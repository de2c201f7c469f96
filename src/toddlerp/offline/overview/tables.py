"""The overview's tables: each visit, the flow from invited to usable, and quality by group."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from statistics import median

from toddlerp.erp.visit_scores import Row
from toddlerp.files.ordering import natural_order
from toddlerp.offline.overview.seen_visit import SeenVisit

FIGURES = (
    "n_kept",
    "kept_share",
    "sme",
    "attended_share",
    "calibration_deg",
    "lost_s",
    "latency_ms",
)
_AGE_BAND_MONTHS = 6
_GROUPINGS: dict[str, Callable[[SeenVisit], str]] = {
    "site": lambda visit: visit.site,
    "operator": lambda visit: visit.operator,
    "age": lambda visit: _age_band(visit.age_months),
    "month": lambda visit: visit.date[:7],
}


def visit_row(visit: SeenVisit) -> Row:
    facts = ("site", "operator", "age_months", "date", *FIGURES, "timing", "reviewed")
    return {
        "subject": visit.subject,
        "session": visit.session,
        "verdict": visit.verdict,
        "reasons": " ".join(visit.reasons),
        "recorded": visit.is_recorded,
        **{name: getattr(visit, name) for name in facts},
        "second_copy": visit.has_second_copy,
        "failing_channels": " ".join(visit.failing_channels),
    }


def flow_rows(visits: Sequence[SeenVisit]) -> Iterator[Row]:
    """Each stage, and under each loss its reasons. A visit counts under its first."""
    recorded = [visit for visit in visits if visit.is_recorded]
    stages = {
        "invited": visits,
        "not recorded": [visit for visit in visits if not visit.is_recorded],
        "recorded": recorded,
        **{
            level: [visit for visit in recorded if visit.verdict == level]
            for level in ("unusable", "doubtful", "usable")
        },
    }
    for stage, own in stages.items():
        yield _flow_row(stage, "", own)
        if stage in ("not recorded", "unusable", "doubtful"):
            for reason, _ in Counter(map(_cause, own)).most_common():
                yield _flow_row(stage, reason, [v for v in own if _cause(v) == reason])


def group_rows(visits: Sequence[SeenVisit]) -> Iterator[Row]:
    """Medians over visits, for the whole study and by whatever is known of them."""
    yield _group_row("study", "all", visits)
    for by, group_of in _GROUPINGS.items():
        groups: dict[str, list[SeenVisit]] = {}
        for visit in visits:
            groups.setdefault(group_of(visit), []).append(visit)
        for group in sorted(groups, key=lambda g: (not g, natural_order(g))) if any(groups) else ():
            yield _group_row(by, group or "not known", groups[group])


def _flow_row(stage: str, reason: str, visits: Sequence[SeenVisit]) -> Row:
    n_children = len({visit.subject for visit in visits})
    return {"stage": stage, "reason": reason, "n_visits": len(visits), "n_children": n_children}


def _cause(visit: SeenVisit) -> str:
    """A visit's first reason, without what is particular to that visit."""
    reason = visit.reasons[0] if visit.reasons else ""
    if not visit.is_recorded:
        return reason.partition("(")[2].removesuffix(").") or "no reason given"
    if "were kept" in reason:
        return "too few trials kept" + " in some conditions" * (visit.verdict == "doubtful")
    if "bridge" in reason.casefold():
        return "bridged electrodes"
    cause = re.split(r"[:.;,](?: |$)", reason)[0]
    return cause[:1].lower() + cause[1:] if cause[1:2].islower() else cause


def _group_row(by: str, group: str, visits: Sequence[SeenVisit]) -> Row:
    row: Row = {
        "by": by,
        "group": group,
        "n_invited": len(visits),
        "n_recorded": sum(visit.is_recorded for visit in visits),
        "n_usable": sum(visit.verdict == "usable" for visit in visits),
        "n_doubtful_timing": sum(visit.timing == "doubtful" for visit in visits),
    }
    for name in FIGURES:
        values = [value for visit in visits if (value := getattr(visit, name)) is not None]
        row[name] = median(values) if values else None
    return row


def _age_band(months: float | None) -> str:
    if months is None:
        return ""
    first = int(months // _AGE_BAND_MONTHS * _AGE_BAND_MONTHS)
    return f"{first} to {first + _AGE_BAND_MONTHS - 1} months"
