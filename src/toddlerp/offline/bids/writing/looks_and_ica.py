"""Looks judged by people, and ICA's decision. They decide the scores, so they travel."""

from collections.abc import Iterable
from pathlib import Path

from toddlerp.files.records import write_record
from toddlerp.files.tables import csv_line
from toddlerp.files.text import read_text, write_text
from toddlerp.hardware_configs.rig import Rig
from toddlerp.offline.ica.decomposition import ICA, Decomposition
from toddlerp.offline.scoring.coded_looks import looks_of
from toddlerp.offline.scoring.visit_files import own_file
from toddlerp.offline.scoring.visits import LOOKS, Visit
from toddlerp.recordings.recording import Recording
from toddlerp.recordings.trials.hand_looks import BY_HAND, HandLooks

_Row = tuple[int, float, float, bool, str]


def write_hand_looks(header: Path, number: int, recording: Recording, rig: Rig) -> None:
    """The operator's key is in the presenter's events, which an export does not have."""
    hand, times_s = HandLooks(), recording.require_eeg().times_s
    hand.add(recording.events)
    shift_s = rig.amplifier_delay_ms / 1000 - float(times_s[0])
    spans = hand.spans(float(times_s[-1]))
    _append(header, [(number, a + shift_s, b + shift_s, on, BY_HAND) for a, b, on in spans])


def write_decisions(visit: Visit, runs: dict[int, Path], private: bool) -> None:
    """Without the reviewer's name and the date, unless the export is ``private``."""
    header, numbers = next(iter(runs.values())), {visit.runs[n].name: n for n in runs}
    _append(
        header,
        [
            (numbers[k.run], k.start_s, k.end_s, k.looking, k.source if private else "coded")
            for k in looks_of(visit)
            if k.run in numbers
        ],
    )
    if ica := Decomposition.stored(own_file(visit, ICA)):
        names = [runs[numbers[name]].name for name in ica.runs if name in numbers]
        withheld = {} if private else {"decided_by": "the lab", "decided_on": ""}
        write_record(header.with_name(ICA), ica.model_copy(update={"runs": names} | withheld))


def _append(header: Path, rows: Iterable[_Row]) -> None:
    lines = [
        csv_line([run, f"{start_s:.6f}", f"{end_s:.6f}", "yes" if looking else "no", source])
        for run, start_s, end_s, looking, source in rows
    ]
    if lines:
        path = header.with_name(LOOKS)
        earlier = read_text(path).content if path.exists() else "run,start_s,end_s,looking,source\n"
        write_text(path, earlier + "\n".join(lines) + "\n")
