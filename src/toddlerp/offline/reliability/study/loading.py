"""Reading a study from whatever the user names, and dividing it into samples."""

from pathlib import Path

from toddlerp.errors import UserError
from toddlerp.files.ordering import natural_order
from toddlerp.files.text import blaming, reading
from toddlerp.offline.reliability.study.from_happe import read_happe
from toddlerp.offline.reliability.study.from_long_table import read_long_table
from toddlerp.offline.reliability.study.layout import Layout
from toddlerp.offline.reliability.study.series import EVERYONE, Sample, Study
from toddlerp.offline.results.output_folder import PARTICIPANTS, OutputFolder
from toddlerp.recordings.participants import Participants, VisitKey, participants_file
from toddlerp.recordings.visit_folder import SUBJECT_FOLDER, TRIALS


def load_study(path: Path, layout: Layout, group_by: str | None) -> Study:
    with reading(path):
        path.stat()
        folder = path if path.is_dir() else path.parent
        if path.is_dir() and OutputFolder(path).exists:
            if layout != Layout():
                raise UserError(
                    f"{path} is the output of `toddlerp analyze`, which needs no options about "
                    f"columns or windows. Drop them, or name its {TRIALS}."
                )
            # Only here is the trial pipeline needed, which takes seconds to load.
            from toddlerp.offline.reliability.study.from_analysis import read_analysis

            study = read_analysis(OutputFolder(path))
        elif path.is_dir() and not (path / TRIALS).is_file():
            if any(SUBJECT_FOLDER.fullmatch(p.name) for p in path.iterdir() if p.is_dir()):
                raise UserError(
                    f"{path} holds recordings. Run `toddlerp analyze` on it first, and name the "
                    "folder that that writes."
                )
            study = read_happe(path, layout)
        else:
            with blaming(table := path / TRIALS if path.is_dir() else path):
                study = read_long_table(table, layout, group_by)
    if study.participants is None and (listed := participants_file(folder)):
        try:
            study.participants = Participants.read([listed])
        except UserError as error:
            if group_by:
                raise
            study.notes.append(f"{listed.name} was not used. {error}")
    if group_by and group_by.casefold() != "session" and study.participants is None:
        raise UserError(
            f"There is no {folder / PARTICIPANTS} to take '{group_by}' from. Add that table, with "
            f"the columns subject, session and {group_by}."
        )
    return study


def groups_of(
    study: Study, group_by: str | None, visits: list[VisitKey]
) -> dict[str, set[VisitKey]]:
    """Everyone first, and then each group."""
    groups = {EVERYONE: set(visits)}
    if group_by and group_by.casefold() != "session" and study.participants:
        labels, notes = study.participants.groups(group_by, visits)
        study.notes += notes
        for label in sorted(set(labels.values()), key=natural_order):
            name = label if label != EVERYONE else f"{group_by} = {label}"
            groups[name] = {visit for visit in visits if labels.get(visit) == label}
    return groups


def samples_of(study: Study, group_by: str | None) -> list[Sample]:
    """Two visits of one child are not two children, so then each session is a sample."""
    has_repeats = len({subject for subject, _ in study.visits}) < len(study.visits)
    is_asked = (group_by or "").casefold() == "session"
    occasions = occasions_of(study, by_name=is_asked or not has_repeats)
    by_session = has_repeats or len(study.sessions) == 1 or is_asked
    return [
        Sample(group, EVERYONE if session is None else session, frozenset(own))
        for group, visits in groups_of(study, group_by, study.visits).items()
        for session in (sorted({*occasions.values()}, key=natural_order) if by_session else [None])
        if (own := [visit for visit in visits if session in (None, occasions[visit])])
    ]


def occasions_of(study: Study, by_name: bool) -> dict[VisitKey, str]:
    """Which visits go together. The study's notes say so if it is not by their session's name."""
    named = {visit: visit[1] for visit in study.visits}
    if by_name or study.occasions == named:
        return named
    study.notes.append(
        f"Few children share any of the {len(study.sessions)} session names, as when they are ages "
        "or dates. So each child's visits were numbered in the order of those names."
    )
    return study.occasions
