"""Every visit of a study, recorded or only invited, from `analyze`'s output or from recordings."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from toddlerp.errors import UserError, listing
from toddlerp.files.delimited import read_table
from toddlerp.files.settings import load_analysis
from toddlerp.files.tables import is_number
from toddlerp.files.text import blaming
from toddlerp.hardware_configs.rig import load_rig
from toddlerp.offline.overview.dates import iso_dates
from toddlerp.offline.overview.seen_visit import SeenVisit, seen_visit
from toddlerp.offline.parallel import or_mistake, run_all
from toddlerp.offline.results.output_folder import VISITS, OutputFolder
from toddlerp.offline.results.visit_results import VisitResults
from toddlerp.offline.scoring.rehearsals import without_rehearsals
from toddlerp.offline.scoring.visit_analysis import analyze_visit, unchanged_results
from toddlerp.offline.scoring.visits import find_visits
from toddlerp.recordings.participants import Participants, loose_label, participants_file

NOT_ANALYSED, NO_RECORDING = "It could not be analysed.", "No recording."
_COLUMNS = {
    "site": ("site", "centre", "center"),
    "operator": ("operator", "experimenter", "tester"),
    "age": ("age_months", "age_in_months", "age_mo"),
    "date": ("date", "visit_date", "acq_time"),
    "no_data": ("no_data",),
}
_NAMES = ("site", "operator")
_FIRST_TRUE_YEAR = "1926"  # BIDS marks a date as shifted, for privacy, by putting it before this


@dataclass
class Gathered:
    visits: list[SeenVisit]  # by date, and those with none last
    notes: list[str]
    sme_name: str = ""


def gather(
    path: Path,
    cache: Path,
    analysis: str | Path | None,
    rig: str | Path | None,
    workers: int | None,
    progress: bool,
) -> Gathered:
    """A study's visits are analysed into ``cache``, unless their own results are up to date."""
    if OutputFolder(path).exists and not (any(path.glob("sub-*")) or any(path.glob("*.xdf"))):
        if analysis or rig:
            raise UserError(
                f"{path} is analysed already. Leave out --analysis and --rig, or name the study."
            )
        found = _from_results(OutputFolder(path))
    else:
        found = _from_recordings(path, cache, analysis, rig, workers, progress)
    if table := participants_file(path):
        try:
            _add_participants(found, Participants.read([table]), table.name)
        except UserError as error:
            found.notes.append(f"{table.name} was not used in full. {error}")
    sites, operators = (_usual_spellings(getattr(v, fact) for v in found.visits) for fact in _NAMES)
    for visit in found.visits:
        visit.site, visit.operator = sites[visit.site], operators[visit.operator]
        if visit.started < _FIRST_TRUE_YEAR:
            visit.started = ""
    found.visits.sort(key=lambda visit: (not visit.started, visit.started))
    if names := Counter(name for visit in found.visits for name in visit.smes):
        found.sme_name = names.most_common(1)[0][0]
        for visit in found.visits:
            visit.sme = visit.smes.get(found.sme_name)
    return found


def _usual_spellings(names: Iterable[str]) -> dict[str, str]:
    """So that 'North' and 'north' are one site."""
    by_use = [name for name, _ in Counter(names).most_common()]
    usual = {loose_label(name): name for name in reversed(by_use)}
    return {name: usual[loose_label(name)] for name in by_use}


def _from_results(folder: OutputFolder) -> Gathered:
    visits = [seen_visit(folder.results_file(name)) for name in folder.manifest()["visits"]]
    with blaming(path := folder.path / VISITS):
        table = read_table(path, ["subject"])
        cells = [table.texts(table.require(c)) for c in ("subject", "session", "analysed", "note")]
    for subject, session, analysed, note in zip(*cells, strict=True):
        if analysed.casefold() == "false":
            visits.append(SeenVisit(subject, session, "unusable", [NOT_ANALYSED, note]))
    return Gathered(visits, [])


def _from_recordings(
    study: Path,
    cache: Path,
    analysis: str | Path | None,
    rig: str | Path | None,
    workers: int | None,
    progress: bool,
) -> Gathered:
    settings = load_analysis(analysis) if analysis else None, load_rig(rig) if rig else None
    try:
        visits, notes = without_rehearsals(find_visits([study]))
    except UserError:
        if any(study.glob("sub-*/*/*")) or not participants_file(study):
            raise
        visits, notes = [], []  # everybody so far has refused the cap
    homes: dict[str, Path | UserError] = {}
    for visit in visits:
        for home, epochs in ((visit.folder, True), (study, True), (cache, False)):
            if visit.name not in homes and unchanged_results(visit, *settings, home, epochs):
                homes[visit.name] = home
    to_do = [visit for visit in visits if visit.name not in homes]
    jobs = [(analyze_visit, visit, *settings, cache, False) for visit in to_do]
    outcomes = run_all(or_mistake, jobs, workers, "Analysing visits" if progress else None)
    for visit, outcome in zip(to_do, outcomes, strict=True):
        homes[visit.name] = outcome if isinstance(outcome, UserError) else cache
    errors = [home for home in homes.values() if isinstance(home, UserError)]
    if len(errors) == len(visits) > 1:  # most likely the settings, and no visit's own fault
        raise UserError(f"None of the {len(visits)} visits could be analysed. {errors[0]}")
    seen = []
    for visit in visits:
        if isinstance(found := homes[visit.name], UserError):
            reasons = [NOT_ANALYSED, str(found)]
            seen.append(SeenVisit(visit.subject, visit.session, "unusable", reasons))
            continue
        seen.append(seen_visit(OutputFolder(found).results_file(visit.name)))
        if found != visit.folder and not any(settings):
            with suppress(UserError):
                own = VisitResults.load(OutputFolder(visit.folder).results_file(visit.name))
                seen[-1].stale_verdict = own.verdict * (own.verdict != seen[-1].verdict)
    return Gathered(seen, notes)


def _add_participants(found: Gathered, table: Participants, file_name: str) -> None:
    """The table wins over what a recording stored, since it is where mistakes are corrected."""
    recorded = [(visit.subject, visit.session) for visit in found.visits]
    found.visits += [
        SeenVisit(*key, "unusable", [NO_RECORDING], is_recorded=False)
        for key in table.without_data(recorded)
    ]
    keys = [(visit.subject, visit.session) for visit in found.visits]
    known = {"_".join(re.findall(r"[^\W_]+", name.casefold())): name for name in table.columns}
    facts = {
        fact: table.values(name, keys) if name else {}
        for fact, names in _COLUMNS.items()
        for name in [next((known[name] for name in names if name in known), None)]
    }
    days = iso_dates(facts["date"].values())
    unread: dict[str, set[str]] = {"age in months": set(), "date written as 2026-01-31": set()}
    for visit, key in zip(found.visits, keys, strict=True):
        site, operator, age, day, why = (facts[fact].get(key, "") for fact in _COLUMNS)
        visit.site, visit.operator = site or visit.site, operator or visit.operator
        if is_number(age):
            visit.age_months = float(age)
        elif age:
            unread["age in months"].add(age)
        if why and not visit.is_recorded:
            visit.reasons = [f"{NO_RECORDING[:-1]} ({why})."]
        if day and not (iso := days[day]):
            unread["date written as 2026-01-31"].add(day)
        elif day and iso != visit.date:
            visit.started = iso
    found.notes += table.notes + [
        f"In {file_name}, these are no {what}, and were not used: {listing(sorted(texts))}."
        for what, texts in unread.items()
        if texts
    ]
