"""What a study's lead should put right, in words, most urgent first."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from toddlerp.files.ordering import natural_order
from toddlerp.offline.overview.changes import fall, jump, streak
from toddlerp.offline.overview.seen_visit import SeenVisit

# What spoils every further visit comes before what has spoiled one, and chores come last.
KINDS = (
    *("electrode", "latency", "decline", "poor_group", "duplicate", "settings"),
    *("unusable", "timing", "stale_report", "second_copy", "unblinded", "review"),
)
_CHANCE = 0.002  # that a sound study has a finding of one kind
_LEAST_JUMP_MS = 12
_LEAST_FAILURE_RATE = 0.01
_MOST_NAMED = 8
Visits = Sequence[SeenVisit]


@dataclass(frozen=True)
class StudyFinding:
    kind: str
    text: str
    remedy: str
    site: str = ""
    since: str = ""
    visits: Sequence[str] = ()


class _Quality(NamedTuple):
    name: str
    of: Callable[[SeenVisit], float | None]  # on a scale where more is better
    least_change: float  # that is worth a finding
    text: Callable[[float], str]


_QUALITIES = (
    _Quality("share of trials kept", lambda v: v.kept_share, 0.12, "{:.0%}".format),
    _Quality("SME", lambda v: v.sme and -np.log(v.sme), 0.3, lambda x: f"{np.exp(-x):.2g}"),
    _Quality("share of pictures attended", lambda v: v.attended_share, 0.15, "{:.0%}".format),
    _Quality(
        "calibration error",
        lambda v: v.calibration_deg and -v.calibration_deg,
        0.7,
        lambda x: f"{-x:.1f}°",
    ),
)


def study_findings(
    visits: Visits, latencies: Sequence[dict[SeenVisit, float]]
) -> list[StudyFinding]:
    """``visits`` are in the order of their dates."""
    recorded = [visit for visit in visits if visit.is_recorded]
    analysed = [visit for visit in recorded if visit.results]
    sites = _grouped(analysed, lambda visit: visit.site)
    found = [*_duplicates(analysed), *_poor_groups(analysed), *_chores(recorded)]
    found += _changed_settings(analysed, "", is_analysis=True)
    for site, own in sites.items():
        dated, chance = [visit for visit in own if visit.date], _CHANCE / len(sites)
        found += (electrodes := list(_electrodes(own, analysed, site, chance)))
        found += _jumps(dated, latencies, site, chance)
        found += _decline(dated, site, chance, {name for e in electrodes for name in e.visits})
        found += _changed_settings(own, site, is_analysis=False)
    jumped = {finding.site for finding in found if finding.kind == "latency"}
    if len(steady := {site: own for site, own in sites.items() if site not in jumped}) > 1:
        found += _jumps_everywhere(steady, latencies)
    return sorted(found, key=lambda finding: KINDS.index(finding.kind))


def _grouped(visits: Visits, key: Callable[[SeenVisit], str]) -> dict[str, list[SeenVisit]]:
    groups: dict[str, list[SeenVisit]] = {}
    for visit in visits:
        groups.setdefault(key(visit), []).append(visit)
    return {name: groups[name] for name in sorted(groups, key=natural_order)}


def _at(site: str) -> str:
    return f" at site {site}" if site else ""


def _since(visit: SeenVisit) -> str:
    return f"{visit.date} (visit {visit.name})" if visit.date else f"visit {visit.name}"


def _names(visits: Iterable[SeenVisit]) -> list[str]:
    return [visit.name for visit in visits]


def _some(texts: Sequence[str], most: int = _MOST_NAMED, separator: str = ", ") -> str:
    return separator.join(texts[:most]) + f" and {len(texts) - most} more" * (len(texts) > most)


def _electrodes(own: Visits, study: Visits, site: str, chance: float) -> Iterator[StudyFinding]:
    everywhere = Counter(label for visit in study for label in visit.failing_channels)
    n_channels = max(8, *(visit.n_channels for visit in own))
    for label in sorted({c for visit in own for c in visit.failing_channels}, key=natural_order):
        usual = (everywhere.total() - everywhere[label]) / (len(study) * (n_channels - 1))
        failed = np.array([label in visit.failing_channels for visit in own])
        found = streak(failed, min(max(usual, _LEAST_FAILURE_RATE), 0.5))
        if not found or found[1] > chance * 2.5 / n_channels:
            continue
        span = found[0]
        bad, n_since = [own[i] for i in span if failed[i]], len(own) - span.stop
        later = f" It worked in {n_since - failed[span.stop :].sum()} of the {n_since} since."
        yield StudyFinding(
            "electrode",
            f"Electrode {label}{_at(site)} failed in {len(bad)} of {len(span)} visits in a row, "
            f"from {_since(bad[0])}.{later * bool(n_since)}",
            "Test that electrode and its lead, and replace it.",
            site,
            bad[0].date,
            _names(bad),
        )


def _jumps(
    dated: Visits, latencies: Sequence[dict[SeenVisit, float]], site: str, chance: float
) -> Iterator[StudyFinding]:
    """After one jump each side is searched again, since a fault may have been mended."""
    for task in latencies:
        own = [visit for visit in dated if visit in task]
        ages, values = [visit.age_months for visit in own], np.array([task[v] for v in own])
        # Responses grow faster with age, which a second wave of visits must not be blamed for.
        has_ages = None not in ages and len(set(ages)) > 1
        change = jump(values, np.array(ages, float) if has_ages else None)
        if not change or change.p > chance / len(latencies) or abs(change.size) < _LEAST_JUMP_MS:
            continue
        before, after = own[: change.at], own[change.at :]
        yield from _jumps(before, [task], site, chance)
        yield StudyFinding(
            "latency",
            f"The latency{_at(site)} jumped: responses are {abs(change.size):.0f} ms "
            f"{'later' if change.size > 0 else 'earlier'} from {_since(after[0])} on "
            f"({len(after)} visits, against {len(before)} up to {before[-1].date}).",
            "A screen, cable or driver may have changed. Measure the delay with `toddlerp timing`, "
            "and analyse those visits with a rig that has it.",
            site,
            after[0].date,
            _names(after),
        )
        yield from _jumps(after, [task], site, chance)
        return


def _jumps_everywhere(
    sites: dict[str, list[SeenVisit]], latencies: Sequence[dict[SeenVisit, float]]
) -> Iterator[StudyFinding]:
    """A change that reached several sites at once may be too small to show at any one of them."""
    levelled: list[dict[SeenVisit, float]] = [{} for _ in latencies]
    for task, level in zip(latencies, levelled, strict=True):
        for own in ([v for v in visits if v in task and v.date] for visits in sites.values()):
            mean_ms = sum(task[visit] for visit in own) / max(len(own), 1)
            level |= {visit: task[visit] - mean_ms for visit in own}
    dated = sorted((v for own in sites.values() for v in own if v.date), key=lambda v: v.started)
    return _jumps(dated, levelled, " and ".join(filter(None, sites)), _CHANCE / 2)


def _decline(
    dated: Visits, site: str, chance: float, with_bad_electrode: set[str]
) -> Iterator[StudyFinding]:
    falls = []
    for quality in _QUALITIES:
        own = [visit for visit in dated if quality.of(visit) is not None]
        change = fall(values := np.array([quality.of(visit) for visit in own], float))
        if change and change.p <= chance and -change.size >= quality.least_change:
            then, now = (quality.text(np.median(x)) for x in np.split(values, [change.at]))
            falls.append((f"the {quality.name} went from {then} to {now}", own[change.at :]))
    if falls:
        since = falls[0][1]
        is_explained = 2 * len(with_bad_electrode.intersection(_names(since))) > len(since)
        yield StudyFinding(
            "decline",
            f"The data{_at(site)} are getting worse: from {_since(since[0])}, "
            f"{', and '.join(text for text, _ in falls)} (medians).",
            "The failing electrode may be the whole cause. Mend it first."
            if is_explained
            else "Review the latest visits, and check the caps, the gel and the room.",
            site,
            since[0].date,
            _names(since),
        )


def _poor_groups(visits: Visits) -> Iterator[StudyFinding]:
    """Sites against the other sites, and operators against the others at their own site."""
    sites = _grouped(visits, lambda visit: visit.site)
    tests = [(f"Site {site}", site, own, visits) for site, own in sites.items() if site]
    for site, at_site in sites.items():
        operators = _grouped([v for v in at_site if v.operator], lambda visit: visit.operator)
        tests += [(f"Operator {o}{_at(site)}", site, own, at_site) for o, own in operators.items()]
    for who, site, own, everyone in tests:
        worse, members = [], set(own)
        for quality in _QUALITIES:
            ours, others = (
                [x for v in everyone if (v in members) == side and (x := quality.of(v)) is not None]
                for side in (True, False)
            )
            if min(len(ours), len(others)) < 4:
                continue
            mine, theirs = float(np.median(ours)), float(np.median(others))
            p = stats.mannwhitneyu(ours, others, alternative="less").pvalue
            if theirs - mine >= quality.least_change and p < _CHANCE / len(tests):
                worse.append(f"{quality.name} {quality.text(mine)} against {quality.text(theirs)}")
        if worse:
            text = f"{who} has poorer data than the others: {'; '.join(worse)} (medians)."
            remedy = "Watch a visit there, and compare the equipment and the children's ages."
            yield StudyFinding("poor_group", text, remedy, site, visits=_names(own))


def _duplicates(visits: Visits) -> Iterator[StudyFinding]:
    """Visits that share many runs of five trial values hold the same EEG."""
    prints = np.concatenate([np.empty(0, np.int64), *(visit.trial_prints for visit in visits)])
    owners = np.repeat(np.arange(len(visits)), [len(visit.trial_prints) for visit in visits])
    _, kinds, counts = np.unique(prints, return_inverse=True, return_counts=True)
    holders: dict[int, list[int]] = {}
    for kind, owner in zip(*(x[counts[kinds] > 1].tolist() for x in (kinds, owners)), strict=True):
        holders.setdefault(kind, []).append(owner)
    groups = Counter(map(tuple, holders.values()))
    shared: Counter[tuple[int, int]] = Counter()
    for group, n_prints in groups.items():
        shared.update(dict.fromkeys(combinations(group, 2), n_prints))
    copies: dict[int, list[int]] = {}
    for (first, second), n_shared in sorted(shared.items()):
        fewest = min(len(visits[index].trial_prints) for index in (first, second))
        if n_shared >= max(4, 0.1 * fewest):
            copies.setdefault(first, []).append(second)
    for first, others in copies.items():
        if not any(first in later for later in copies.values()):
            same = [visits[index] for index in (first, *others)]
            text = f"The same recording is under several IDs: {_some(_names(same))} are duplicates."
            remedy = "Find out whose it is, and move the copy out of the study."
            yield StudyFinding("duplicate", text, remedy, same[0].site, same[0].date, _names(same))


def _changed_settings(visits: Visits, site: str, is_analysis: bool) -> Iterator[StudyFinding]:
    """The analysis should be one for the whole study; the rig and protocol, one for each site."""
    told: set[str] = set()
    for before, after in pairwise(visits):
        if before.settings is after.settings:
            continue
        changed = [
            name
            for name, value in after.settings.items()
            if name.startswith("analysis.") == is_analysis
            and name not in told
            and _earlier(before.settings, name, value) != value
        ]
        if changed:
            told.update(changed)
            changes = [
                f"{name} from {_shown(_earlier(before.settings, name, None))} to "
                f"{_shown(after.settings[name])}"
                for name in changed
            ]
            new = [v for v in visits if v.settings.get(changed[0]) == after.settings[changed[0]]]
            yield StudyFinding(
                "settings",
                f"Settings changed{_at(site)} on {_since(after)}: {_some(changes, 3, '; ')}.",
                "Give one analysis for all with --analysis."
                if is_analysis
                else "If that was not meant, change them back. If it was, report it.",
                site,
                after.date,
                _names(new),
            )


def _earlier(settings: dict[str, Any], name: str, if_unknown: object) -> object:
    """A setting that an older version did not have has not changed. One of a new section has."""
    section = name.rpartition(".")[0]
    return settings.get(name, None if section in settings else if_unknown)


def _shown(value: object) -> str:
    text = "unset" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
    return text if len(text) < 40 else f"{text[:37]}..."


def _chores(visits: Visits) -> Iterator[StudyFinding]:
    """Findings that are lists of visits. A simulation is asked only for what it has begun."""
    is_reviewing = any(visit.reviewed for visit in visits)
    is_copying = any(visit.has_second_copy for visit in visits)
    lists: list[tuple[str, Callable[[SeenVisit], object], str, str]] = [
        (
            "unusable",
            lambda v: v.verdict == "unusable",
            "Unusable, with almost nothing kept or no EEG to score",
            "The table of visits says why. Invite the child again while the age still fits.",
        ),
        (
            "timing",
            lambda v: v.timing == "doubtful",
            "Doubtful timing",
            "Each visit's report gives the evidence. Run `toddlerp check` on that rig.",
        ),
        (
            "stale_report",
            lambda v: v.stale_verdict,
            "Changed since the visit's own report, which now has the wrong verdict",
            "Finish the review, or run `toddlerp analyze VISIT --out VISIT`.",
        ),
        (
            "second_copy",
            lambda v: v.has_second_copy is False and (is_copying or not v.is_simulated),
            "No second copy was verified",
            "Copy each visit's folder to another disk.",
        ),
        (
            "unblinded",
            lambda v: v.n_unblinded,
            "Marks were changed after the scores had been shown",
            "review.json lists the changes. Report them.",
        ),
        (
            "review",
            lambda v: (
                (v.verdict != "unusable" and not v.reviewed)
                and (is_reviewing or not v.is_simulated)
            ),
            "No review yet",
            "Open each under Review in the console.",
        ),
    ]
    for kind, applies, what, remedy in lists:
        if own := [visit for visit in visits if applies(visit)]:
            named = [
                f"{v.name} ({v.n_kept} trials kept)" if kind == "unusable" and v.results else v.name
                for v in own
            ]
            text = f"{what}, in {len(own)} of {len(visits)} visits: {_some(named)}."
            yield StudyFinding(kind, text, remedy, since=own[0].date, visits=_names(own))
