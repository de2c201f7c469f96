"""Any recording that `analyze` reads, as continuous EEG in pieces that fit in memory."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.files.sidecars import is_bids_eeg
from toddlerp.hardware_configs.rig import Rig
from toddlerp.offline.bids.reading import read_bids_run
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.readers.epochs import holds_epochs, read_epochs
from toddlerp.recordings.recording import Marker, Recording
from toddlerp.recordings.xdf.follower import XdfFollower

_PIECE_BYTES = 8_000_000


def run_pieces(path: Path, rig: Rig) -> Iterator[Recording]:
    """Only XDF can be read in parts. Any other file comes whole."""
    if path.suffix.lower() == ".xdf" and path.is_file() and path.stat().st_size > _PIECE_BYTES:
        follower, n_chunks = XdfFollower(path, rig), 20
        while not follower.caught_up:
            yield (piece := follower.read(n_chunks))
            n_bytes = piece.eeg.values_uv.nbytes if piece.eeg else 0
            n_chunks = max(int(n_chunks * min(_PIECE_BYTES / (n_bytes + 1), 4)), 1)
        yield follower.read(last=True)
    elif holds_epochs(path):
        yield _end_to_end(path, rig)
    elif is_bids_eeg(path) and path.suffix.lower() != ".xdf":
        yield read_bids_run(path, rig, Analysis.model_construct())
    else:
        yield read_recording(path, rig)


def _end_to_end(path: Path, rig: Rig) -> Recording:
    """Another program's epochs, with a break between each two and a marker at each one's zero."""
    epochs = read_epochs(path, rig)
    eeg, length = epochs.recording.require_eeg(), len(epochs.times_s)
    starts = range(0, len(eeg.times_s), length)
    markers = [
        Marker(eeg.times_s[start] - epochs.times_s[0], "/".join(m.code for m in names[0]))
        for start, names in zip(starts, epochs.names, strict=True)
    ]
    return replace(epochs.recording, eeg=replace(eeg, joins=tuple(starts[1:])), markers=markers)
