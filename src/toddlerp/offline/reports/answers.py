"""What each report says first: the answer to its question, in a few sentences.

They speak of the first score of the first measures, which is the analysis's own order. Choosing
the best ones would flatter.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from toddlerp.offline.reliability.design import LEAST_TO_RATE
from toddlerp.offline.reports.curves import Rows, grouped
from toddlerp.offline.reports.page import VERDICTS, Page
from toddlerp.offline.reports.wording import (
    amount,
    counted,
    interval,
    is_missing,
    joined,
    score_name,
)
from toddlerp.offline.results.summaries import ScoreKey, Summary
from toddlerp.offline.results.visit_results import VisitResults

_MOST_TOLD = 3
_RELIABLE = 0.8
Row = Mapping[str, Any]


def answer_visit(page: Page, results: VisitResults) -> None:
    facts = results.facts
    kept = f"{facts['n_kept']} of {counted(facts['n_scored'], 'trial')} were kept for a measure."
    sources = joined(facts["looking_sources"])
    sources = f" (looks from: {sources})" * bool(sources)
    looked = [
        f"The child attended to {row['n_attended']} of {row['n_presented']} pictures{sources}."
        for row in results.attention
        if row["condition"] == "all"
    ]
    scores = [
        f"{_named(row)}: {amount(row['value'], row['unit'])}, SME {amount(row['sme'], row['unit'])}"
        for row in _firsts(results.scores)
        if not is_missing(row["value"]) and results.verdict != "unusable"
    ]
    page.lead(
        [
            f"The visit is {results.verdict}.",
            " ".join(results.reasons),
            " ".join([kept, *looked, facts["review"] or "Nobody has reviewed its EEG yet."]),
            "; ".join(scores) + "." * bool(scores),
            facts["ica"],
        ],
        VERDICTS[results.verdict][1],
    )


def answer_study(page: Page, visits: Rows, summaries: Mapping[ScoreKey, Summary]) -> None:
    n, n_children = Counter(v["verdict"] for v in visits), len({v["subject"] for v in visits})
    others = [f"{n[level]} {level}" for level in ("doubtful", "unusable") if n[level]]
    rows = [
        {"measure": measure, "condition": condition, "score": score, **each._asdict()}
        for (measure, condition, score), each in summaries.items()
        if each.n_visits
    ]
    page.lead(
        [
            f"{n['usable']} of {counted(len(visits), 'visit')} of "
            f"{counted(n_children, 'participant')} {'is' if n['usable'] == 1 else 'are'} usable"
            + f" ({joined(others)})" * bool(others)
            + ".",
            *(
                f"{_named(row)}: {amount(row['mean'], row['unit'])} on average, with an RMS SME of "
                f"{amount(row['rms_sme'], row['unit'])}, in {counted(row['n_visits'], 'visit')}."
                for row in _firsts(rows)
            ),
        ],
        "good" if not others else "fair" if 2 * n["usable"] >= len(visits) else "poor",
    )


def answer_reliability(page: Page, tables: Mapping[str, Rows], whose: str) -> None:
    """Of the first sample: everyone, in the first session."""
    rows = [row for row in tables["reliability"] if row["n_trials"] == "all"]
    plans = grouped(tables["plan"], "measure", "condition", "score", "reliability")
    sentences = []
    for row in _firsts(rows):
        if is_missing(row["estimate"]):
            sentences.append(f"{_named(row)} has no split-half reliability: {row['note']}.")
            continue
        found = interval(row["estimate"], row["lower_children"], row["upper_children"])
        text = (
            f"{_named(row)} has a split-half reliability of {found}, in "
            f"{counted(row['n_subjects'], 'child', 'children')}{f' ({whose})' * bool(whose)}."
        )
        for plan in plans.get((row["measure"], row["condition"], row["score"], _RELIABLE), [])[:1]:
            if not is_missing(n_trials := plan.get("trials_by_sme")):
                needed = interval(n_trials, plan["trials_lower"], plan.get("trials_upper"), 0)
                text += f" For {_RELIABLE:.2f}, each would need {needed} kept trials."
        sentences.append(text)
    page.lead(sentences or ["No score has a reliability. The warnings say why."])


def answer_retest(page: Page, tables: Mapping[str, Rows]) -> None:
    rows = [r for r in tables["retest"] if (r["n_trials"], r["sample"]) == ("all", "included")]
    sentences = []
    for row in _firsts(rows):
        if is_missing(row["icc"]):
            sentences.append(f"{_named(row)} has no test-retest ICC: {row['note']}.")
            continue
        found = interval(row["icc"], row["lower_children"], row["upper_children"])
        is_rated = row["n_subjects"] >= LEAST_TO_RATE
        sentences.append(
            f"{_named(row)} has a test-retest ICC of {found}, in "
            f"{counted(row['n_subjects'], 'child', 'children')}: "
            f"{row['rating'] if is_rated else 'too few to rate it'}."
        )
    page.lead(sentences or ["No score has a test-retest ICC. The warnings say why."])


def answer_power(page: Page, rows: Rows, wanted: float, designs: Mapping[str, str]) -> None:
    sentences = []
    alike = grouped(rows, "measure", "condition", "design")
    for first in _firsts(rows):
        counts = alike[first["measure"], first["condition"], first["design"]]
        row = counts[len(counts) // 2]  # unless others were asked for, the pilot's own trials
        what = f"{amount(row['effect'], row['unit'])} in {_named(row)}, {designs[row['design']]}"
        if is_missing(row["n_children"]):
            sentences.append(f"No number of children can be given to find {what}: {row['note']}.")
            continue
        sentences.append(
            f"For {wanted:.0%} power to find {what}, recruit "
            f"{interval(row['n_children'], row['lower'], row['upper'], 0)} children"
            f"{' to each group' * (row['design'] == 'groups')}, who keep {row['n_trials']:.0f} "
            "trials each."
        )
    page.lead(sentences or ["No power could be estimated. The warnings say why."])


def _firsts(rows: Rows) -> Sequence[Row]:
    return [own[0] for own in grouped(rows, "measure").values()][:_MOST_TOLD]


def _named(row: Row) -> str:
    condition = f" ({row['condition']})" if row["condition"] else ""
    return f"{row['measure']} {score_name(row['score'])}{condition}"
