"""`bids`: from a study to a BIDS dataset."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from toddlerp.errors import UserError, listing
from toddlerp.files.ordering import natural_order
from toddlerp.files.settings import load_analysis
from toddlerp.files.sidecars import is_bids_eeg
from toddlerp.files.text import require_free
from toddlerp.hardware_configs.rig import load_rig
from toddlerp.offline.bids.writing.dataset import DERIVATIVES, Dataset
from toddlerp.offline.bids.writing.derivatives import gather_scores
from toddlerp.offline.bids.writing.labels import Labels, check_labels
from toddlerp.offline.bids.writing.odd_visits import odd_visits
from toddlerp.offline.bids.writing.people import People
from toddlerp.offline.bids.writing.run_export import Choices
from toddlerp.offline.bids.writing.visit_export import (
    export_fingerprint,
    export_visit,
    require_room,
)
from toddlerp.offline.parallel import or_mistake, run_all
from toddlerp.offline.scoring.rehearsals import without_rehearsals
from toddlerp.offline.scoring.visits import find_visits


@dataclass(frozen=True)
class BidsOutput:
    root: Path
    exported: list[str]  # the visits written this time, as in "sub-001_ses-01"
    unchanged: list[str]
    notes: list[str]  # what was renamed, assumed or withheld
    failures: list[str]  # the runs and visits that could not be exported, and why


def export_bids(
    study: str | Path,
    *,
    out: str | Path,
    analysis: str | Path | None = None,
    rig: str | Path | None = None,
    columns: Sequence[str] = (),
    screen_px: tuple[int, int] | None = None,
    private: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> BidsOutput:
    """Write a study into ``out`` as a BIDS dataset, or bring an earlier export up to date.

    The dataset is fit to share: dates are shifted, and notes, host names and serial numbers stay
    behind, as do the columns of participants.tsv other than age_months, sex, site, group and
    ``columns``. With ``private``, all of those are kept. ``analysis`` and ``rig`` replace the
    recordings' own. ``screen_px`` is the screen's width and height, for runs that lack them.

    The study is only read. A visit that cannot be exported is listed in ``failures``. Raises
    `UserError` if a setting is wrong, two IDs would share a label, or no visit can be exported.
    """
    study, dataset = Path(study), Dataset(Path(out))
    if screen_px and min(screen_px) < 1:
        raise UserError("Give the screen's width and height in pixels, as in 1920 1080.")
    settings = load_analysis(analysis) if analysis else None, load_rig(rig) if rig else None
    choices = Choices(*settings, screen_px, private)
    dataset.require_usable(study, private)
    visits, notes = without_rehearsals(find_visits([study]))
    if any(is_bids_eeg(path) for visit in visits for path in visit.runs.values()):
        raise UserError(f"{study} is a BIDS dataset already. Name the study that was recorded.")
    earlier = dataset.visits()
    known = [(each.subject, each.session) for each in earlier.values()]
    notes += check_labels(known + [(visit.subject, visit.session) for visit in visits])
    people = People(study, visits, columns, private)

    named = {Labels.of(visit.subject, visit.session).name: visit for visit in visits}
    unchanged = [
        name
        for name, visit in named.items()
        if (before := earlier.get(name))
        and before.fingerprint == export_fingerprint(visit, choices)
        and dataset.holds(before)
    ]
    to_do = [name for name in named if name not in unchanged]
    for name in to_do:
        require_room(dataset, Labels.of(named[name].subject, named[name].session))
    require_free([*dataset.root.glob("participants.*"), dataset.root / DERIVATIVES / "scores.tsv"])
    dataset.start(private)
    jobs = [(export_visit, named[name], choices, dataset, earlier.get(name)) for name in to_do]
    outcomes = run_all(or_mistake, jobs, workers, "Exporting visits" if progress else None)
    exported, failures = [], []
    noted: dict[str, list[str]] = {}
    for name, outcome in zip(to_do, outcomes, strict=True):
        if isinstance(outcome, UserError):
            failures.append(f"{name}: The visit was not exported. {outcome}")
        else:
            exported.append(name)
            for note in dict.fromkeys(outcome.notes):
                noted.setdefault(note, []).append(name)
            failures += [f"{name}: {failure}" for failure in outcome.failures]
    if not exported and not unchanged:
        raise UserError(failures[0])

    for note, names in noted.items():
        notes.append(note if len(names) == len(to_do) > 1 else f"{listing(names)}: {note}")
    held = dataset.visits()
    if left := [name for name in held if name not in named]:
        notes.append(
            f"These visits are in the dataset but no longer in the study: {listing(left)}. To "
            "withdraw one, delete its folder in the dataset and export again."
        )
    notes += odd_visits(dataset.root, filter(dataset.holds, held.values()))
    dataset.describe(study.resolve().name, private)
    people.write(dataset.root, list(held.values()))
    dataset.forget_withdrawn()
    gather_scores(dataset.root, [held[name].labels for name in sorted(held, key=natural_order)])
    return BidsOutput(dataset.root, exported, unchanged, notes + people.notes, failures)
