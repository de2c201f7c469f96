"""A real child's gaze, from a file, in place of the simulated child's."""

from bisect import bisect_right
from pathlib import Path
from random import Random

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.trials.looking import Looks, on_screen
from toddlerp.errors import UserError, listing
from toddlerp.files.delimited import Table, read_table
from toddlerp.files.text import blaming
from toddlerp.paradigms.frames import GazeSample
from toddlerp.simulation.child.behaviour import Behaviour

# For each eye: x, y and validity.
_EPRIME = [(f"xgazepos{e}eye", f"ygazepos{e}eye", f"validity{e}eye") for e in ("left", "right")]
_DEVSTART = [(f"{e}_x", f"{e}_y", f"{e}_v") for e in "lr"]
_SCREEN_PX = (1920, 1080)
_WORST_VALIDITY = 1  # of Tobii's 0 to 4: beyond it, the tracker does not know which eye it sees
_LONGEST_S = 3 * 3600


def read_gaze(path: Path) -> tuple[Floats, Floats]:
    """Times from 0, and (samples, eyes, xy), from E-Prime's .gazedata or DevStart's table."""
    with blaming(path):
        table = read_table(path, ("tettime", "time"))
        columns = {name.casefold(): i for i, name in enumerate(table.header)}
        eyes = next((e for e in (_EPRIME, _DEVSTART) if {*e[0], *e[1]} <= columns.keys()), None)
        if eyes is None:
            raise UserError(
                f"It has no gaze, only: {listing(table.header)}. It needs E-Prime's .gazedata "
                "columns, or time in ms with L_X, L_Y, L_V, R_X, R_Y and R_V."
            )
        times_s = table.numbers(table.key_column, allow_blanks=False) / 1000
        eyes_xy = np.stack(
            [_eye(table, [columns[n] for n in eye], eyes is _EPRIME) for eye in eyes], 1
        )
        if (np.diff(times_s) < 0).any() or not 1 < times_s[-1] - times_s[0] < _LONGEST_S:
            raise UserError("Its times must rise, in ms, over 1 s to 3 hours. Check that column.")
    seen = np.abs(eyes_xy[np.isfinite(eyes_xy)])
    return times_s - times_s[0], eyes_xy / (_SCREEN_PX if len(seen) and np.median(seen) > 5 else 1)


def _eye(table: Table, columns: list[int], is_eprime: bool) -> Floats:
    # Windows programs print what is not a number as -1.#INF, 1.#QNAN and the like.
    for column in columns[:2]:
        table.columns[column] = ["" if "#" in cell else cell for cell in table.columns[column]]
    points_xy = np.column_stack([table.numbers(column) for column in columns[:2]])
    if is_eprime:
        validity = table.numbers(columns[2])
        valid = (validity >= 0) & (validity <= _WORST_VALIDITY)
    else:
        flags = [cell.strip().casefold() for cell in table.columns[columns[2]]]
        if odd := set(flags) - {"true", "false", "1", "0", ""}:
            raise UserError(f"'{table.header[columns[2]]}' has '{odd.pop()}'. Write True or False.")
        valid = np.isin(flags, ["true", "1"])
    return np.where(valid[:, None], points_xy, np.nan)


class RecordedBehaviour(Behaviour):
    """Played once. In the recording's pauses the child counts as lost."""

    def __init__(self, times_s: Floats, eyes_xy: Floats) -> None:
        super().__init__(Random(0), patience_s=float(times_s[-1]), rate_hz=0)
        self._times_s, self._rows = times_s.tolist(), eyes_xy.reshape(-1, 4).tolist()
        self._looks = Looks()
        self._looks.add(times_s[on_screen(eyes_xy)])

    def was_looking(self, time_s: float) -> bool:
        return self._looks.share(time_s, 0.05) > 0.5

    def gaze_until(self, until_s: float) -> list[GazeSample]:
        numbers = range(self._n_samples, bisect_right(self._times_s, until_s))
        self._n_samples += len(numbers)
        return [GazeSample(self._times_s[i], self._rows[i]) for i in numbers]
