"""participants.tsv, sessions.tsv and scans.tsv: who was seen, how old they were, and when."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from toddlerp.errors import UserError, did_you_mean, listing
from toddlerp.files.delimited import loose, read_table
from toddlerp.files.ordering import natural_order
from toddlerp.files.sidecars import Json, read_json
from toddlerp.offline.bids.text_files import as_number, write_json, write_tsv
from toddlerp.offline.bids.writing.dataset import ExportedVisit
from toddlerp.offline.bids.writing.privacy import date_shift
from toddlerp.offline.results.output_folder import PARTICIPANTS
from toddlerp.offline.scoring.visits import Visit
from toddlerp.recordings.participants import Participants, participants_file
from toddlerp.recordings.visit_folder import RunRecord, stored_record

AGE = "age_months"
_SEXES = {"f": "F", "female": "F", "girl": "F", "m": "M", "male": "M", "boy": "M"}
_SEXES |= {"o": "O", "other": "O"}
_DESCRIBED: dict[str, Json] = {
    "age": {"Description": "Age at the child's first visit", "Units": "year"},
    AGE: {"Description": "Age at this visit", "Units": "month"},
    "sex": {"Description": "Sex", "Levels": {"F": "female", "M": "male", "O": "other"}},
    "site": {"Description": "Where the child was seen"},
    "group": {"Description": "The study's group"},
    "verdict": {
        "Description": "toddlerp's verdict on the whole visit that the run belongs to",
        "Levels": {
            "usable": "Nothing speaks against its scores",
            "doubtful": "Some of its scores cannot be trusted",
            "unusable": "None of its scores can be trusted",
        },
    },
    "verdict_reasons": {"Description": "Why the visit is doubtful or unusable"},
}
_TAKEN = ("participant_id", "session_id", "acq_time", "age")


class People:
    """What the study knows of each visit. Only columns known to be harmless go by default."""

    def __init__(
        self, study: Path, visits: Sequence[Visit], columns: Sequence[str], private: bool
    ) -> None:
        self._private = private
        self._records = {(v.subject, v.session): _records(v) for v in visits}
        path = participants_file(study) or study / PARTICIPANTS
        table = Participants.read([path] if path.is_file() else [])
        known = [name for name in table.columns if name not in ("subject", "session")]
        for name in columns:
            if loose(name) not in map(loose, known):
                raise UserError(
                    f"{path} has no column '{name}'.{did_you_mean(name, known)} "
                    f"Its columns are: {listing(known)}."
                )
        wanted = {AGE, "sex", "site", "group", *map(loose, known if private else columns)}
        shared = [name for name in known if loose(name) in wanted]
        self.notes = list(table.notes)
        if withheld := [name for name in known if name not in shared]:
            self.notes.append(
                f"These columns of {PARTICIPANTS} were left out: {listing(withheld)}. "
                "Name those that may be shared with --column."
            )
        keys = list(self._records)
        listed = {_header(name): table.values(name, keys) for name in shared}
        self._facts: dict[tuple[str, str], Json] = {}
        for key, records in self._records.items():
            typed = {
                k: v for r in records.values() for k, v in r.participant.items() if k in wanted
            }
            own = {name: values[key] for name, values in listed.items() if key in values}
            self._facts[key] = self._checked(key, typed | own)

    def write(self, root: Path, exported: Sequence[ExportedVisit]) -> None:
        """Visits that have left the study keep the rows that they had."""
        before = _rows_by_id(root / PARTICIPANTS, "participant_id")
        children: dict[str, dict[str, Json]] = {}
        for child in sorted({visit.labels.subject for visit in exported}, key=natural_order):
            own = [visit for visit in exported if visit.labels.subject == child]
            children[f"sub-{child}"] = self._sessions(root, own, before.get(f"sub-{child}", {}))
        columns = dict.fromkeys(c for rows in children.values() for r in rows.values() for c in r)
        by_visit = ["acq_time", AGE] + [
            column
            for column in columns
            if column not in ("acq_time", AGE)
            and any(len(_distinct(rows, column)) > 1 for rows in children.values())
        ]
        by_child = [column for column in columns if column not in by_visit]
        participants = []
        for child, rows in children.items():
            sessions = [{"session_id": name, **row} for name, row in rows.items()]
            write_tsv(root / child / f"{child}_sessions.tsv", sessions, ["session_id", *by_visit])
            first = min(sessions, key=lambda row: row.get("acq_time") or "~")
            age = round(as_number(first.get(AGE)) / 12, 4)
            constant = {column: min(_distinct(rows, column), default="") for column in by_child}
            participants.append({"participant_id": child, "age": age, **constant})
        write_tsv(root / PARTICIPANTS, participants)
        _describe(root / "participants.json", ["age", *by_child])
        _describe(root / "sessions.json", by_visit[1:])
        _describe(root / "scans.json", ["verdict", "verdict_reasons"])

    def _sessions(
        self, root: Path, visits: Sequence[ExportedVisit], child_before: Json
    ) -> dict[str, Json]:
        """One child's rows. Writes each visit's scans.tsv on the way."""
        child = f"sub-{visits[0].labels.subject}"
        before = _rows_by_id(root / child / f"{child}_sessions.tsv", "session_id")
        keys = {f"ses-{v.labels.session}": (v.subject, v.session) for v in visits}
        started = {name: _starts(self._records.get(key, {})) for name, key in keys.items()}
        shift = self._shift(started, before, has_left=not set(keys.values()) <= set(self._facts))
        rows = {}
        for visit in sorted(visits, key=lambda visit: natural_order(visit.session)):
            name = f"ses-{visit.labels.session}"
            if keys[name] not in self._facts:
                kept = child_before | before.get(name, {})
                rows[name] = {column: cell for column, cell in kept.items() if column != "age"}
                continue
            times = {
                run: (time + shift).isoformat("T", "seconds")
                for run, time in started[name].items()
                if run in visit.runs and shift is not None
            }
            scans = [
                {"filename": f"eeg/{file}", "acq_time": times.get(run)}
                | {"verdict": visit.verdict, "verdict_reasons": visit.reasons}
                for run, file in visit.runs.items()
            ]
            write_tsv(root / visit.labels.folder / f"{visit.labels.name}_scans.tsv", scans)
            rows[name] = {"acq_time": min(times.values(), default=""), **self._facts[keys[name]]}
        return rows

    def _shift(
        self, started: dict[str, dict[int, datetime]], before: dict[str, Json], has_left: bool
    ) -> timedelta | None:
        """None if the dates cannot be made to agree with those of a visit that has left."""
        if self._private:
            return timedelta()
        if not has_left:
            return date_shift(time for times in started.values() for time in times.values())
        for name, times in started.items():
            with suppress(KeyError, ValueError):
                shifted = datetime.fromisoformat(before[name]["acq_time"])
                return shifted.date() - min(times.values()).date()
        return None

    def _checked(self, key: tuple[str, str], facts: Json) -> Json:
        whose = " ".join(key).strip()
        if (age := facts.get(AGE)) and not 0 <= as_number(age) < math.inf:
            self.notes.append(f"{whose}: {AGE} is '{age}', which is no age, so it was left out.")
            facts[AGE] = ""
        if sex := facts.get("sex"):
            facts["sex"] = _SEXES.get(sex.casefold(), "")
            if not facts["sex"]:
                self.notes.append(f"{whose}: sex is '{sex}', not F, M or O, so it was left out.")
        return facts


def _records(visit: Visit) -> dict[int, RunRecord]:
    records = {}
    for run, path in visit.runs.items():
        with suppress(UserError):  # the visit's own export reports it
            if record := stored_record(path):
                records[run] = record
    return records


def _starts(records: dict[int, RunRecord]) -> dict[int, datetime]:
    """In local time. The time zone would tell the season and the place."""
    starts = {}
    for run, record in records.items():
        with suppress(ValueError):
            starts[run] = datetime.fromisoformat(record.started).replace(tzinfo=None)
    return starts


def _header(name: str) -> str:
    header = re.sub(r"\W+", "_", loose(name))
    return f"lab_{header}" if header in _TAKEN else header


def _distinct(rows: dict[str, Json], column: str) -> set[str]:
    return {row[column] for row in rows.values() if row.get(column)}


def _rows_by_id(path: Path, key: str) -> dict[str, Json]:
    if not path.is_file():
        return {}
    table = read_table(path, [key], typed_by_hand=True)
    rows = zip(*map(table.texts, range(len(table.header))), strict=True)
    return {
        cells[table.key_column]: {
            name: cell
            for name, cell in zip(table.header, cells, strict=True)
            if name != key and cell != "n/a"
        }
        for cells in rows
    }


def _describe(path: Path, columns: Sequence[str]) -> None:
    """The lab may write better descriptions of its own columns, and they are kept."""
    before = read_json(path) if path.exists() else {}
    labs = {"Description": f"From the study's {PARTICIPANTS}"}
    write_json(path, {name: before.get(name) or _DESCRIBED.get(name, labs) for name in columns})
