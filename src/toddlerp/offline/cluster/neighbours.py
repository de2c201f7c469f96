"""Which channels are neighbours: by their places, or from a file."""

from pathlib import Path

import mne
import numpy as np

from toddlerp.erp.arrays import Flags
from toddlerp.erp.visit_scores import Row
from toddlerp.errors import UserError, did_you_mean, listing
from toddlerp.files.delimited import read_table
from toddlerp.files.tables import unescaped
from toddlerp.offline.cluster.inputs.shared_channels import Cap, directions

_REACH = 1.55  # times the spacing around the two channels
_FARTHEST_DEGREES = 72


def from_places(cap: Cap) -> Flags:
    """(cap.channels, cap.channels). Distance decides, so a symmetric cap gets a symmetric map.

    A triangulation would join Oz to Cz and P7 to P8 on an eight-channel cap.
    """
    links = np.zeros((len(cap.channels),) * 2, dtype=bool)
    placed = [index for index, name in enumerate(cap.channels) if name in cap.positions]
    if len(placed) > 1:
        unit = directions([cap.positions[cap.channels[index]] for index in placed])
        degrees = np.degrees(np.arccos(np.clip(unit @ unit.T, -1, 1)))
        spacing = np.sort(degrees, axis=1)[:, 1:4].mean(axis=1)  # to the nearest three
        reach = np.minimum(_REACH * (spacing + spacing[:, None]) / 2, _FARTHEST_DEGREES)
        links[np.ix_(placed, placed)] = degrees <= reach
    np.fill_diagonal(links, False)
    return links


def from_file(path: Path, cap: Cap) -> Flags:
    """A table of pairs, or a FieldTrip template. Either order of a pair joins both ways."""
    if not path.is_file():
        raise UserError(f"There is no neighbours file {path}. Check the path.")
    index = {name.casefold(): row for row, name in enumerate(cap.channels)}
    links = np.zeros((len(index),) * 2, dtype=bool)
    try:
        pairs = _template(path, index) if path.suffix.casefold() == ".mat" else _table(path, cap)
    except UserError as error:
        raise UserError(f"In {path}: {error}") from error
    for first, second in pairs:
        links[index[first.casefold()], index[second.casefold()]] = True
    np.fill_diagonal(links, False)
    return np.asarray(links | links.T)


def _table(path: Path, cap: Cap) -> list[tuple[str, str]]:
    table = read_table(path, ["channel"])
    header = [name.casefold() for name in table.header]
    column = next((i for i, name in enumerate(header) if name in ("neighbour", "neighbor")), None)
    if column is None:
        raise UserError(
            f"It has the columns {listing(table.header)}. Give it 'channel' and 'neighbour', with "
            "one pair in each row."
        )
    known = {name.casefold() for name in cap.channels}
    pairs = []
    for line, *cells in zip(
        table.line_numbers, table.columns[table.key_column], table.columns[column], strict=True
    ):
        first, second = (unescaped(cell.strip()) for cell in cells)
        for name in (first, second or first):
            if name.casefold() not in known:
                raise UserError(
                    f"Line {line} names '{name}', which is not on the children's cap."
                    f"{did_you_mean(name, cap.channels)} Correct or remove that line."
                )
        pairs.append((first, second or first))
    return pairs


def _template(path: Path, index: dict[str, int]) -> list[tuple[str, str]]:
    try:
        with mne.use_log_level("error"):
            links, names = mne.channels.read_ch_adjacency(path.resolve())
    except Exception as error:  # any other MATLAB file fails in its own way
        raise UserError(
            f"It is not a FieldTrip neighbours template ({error}). Give one, or a table of pairs."
        ) from error
    if not any(name.casefold() in index for name in names):
        raise UserError("It names none of the children's channels. Give their cap's template.")
    pairs = [(str(names[i]), str(names[j])) for i, j in zip(*links.nonzero(), strict=True)]
    return [pair for pair in pairs if all(name.casefold() in index for name in pair)]


def among_tested(links: Flags, cap: Cap) -> Flags:
    rows = [cap.channels.index(name) for name in cap.tested]
    return links[np.ix_(rows, rows)]


def neighbour_rows(links: Flags, cap: Cap) -> list[Row]:
    """The table that `from_file` reads, with each pair once."""
    rows: list[Row] = []
    for row, name in enumerate(cap.channels):
        later = [cap.channels[other] for other in np.flatnonzero(links[row]) if other > row]
        alone = [] if links[row].any() else [""]
        rows += [{"channel": name, "neighbour": other} for other in later or alone]
    return rows
