"""How many trials real children's gaze attends, with the gate and without it."""

import io
from pathlib import Path

import numpy as np

from benchmarks.simulated_visits import run_record
from toddlerp.erp.trials.looking import ATTENDED_SHARE, Looks, on_screen
from toddlerp.simulation.child.recorded_gaze import RecordedBehaviour, read_gaze
from toddlerp.simulation.child.simulated_child import Who
from toddlerp.simulation.virtual_visit import VirtualVisit

GAZE = Path(__file__).parents[3] / "shared/data/gaze"
TRIALS = {*range(310, 318), 320, 321, 330}


class _NotingOnsets(VirtualVisit):
    def marker(self, code, time_s):
        super().marker(code, time_s)
        if code in TRIALS:
            self.onsets_s.append(time_s)


def attended(path, seed=0):
    """Whether each trial was attended, with the gate and with a trial every second; and minutes."""
    times_s, eyes_xy = read_gaze(path)
    record = run_record(seed=seed, gaze_gate={"area": "screen"})
    visit = _NotingOnsets(
        io.BytesIO(), record, Who(0), behaviour=RecordedBehaviour(times_s, eyes_xy)
    )
    visit.onsets_s = []
    visit.run()
    looks = Looks()
    looks.add(times_s[on_screen(eyes_xy)])
    gated, ungated = (
        np.array([looks.share(onset_s) >= ATTENDED_SHARE for onset_s in onsets_s])
        for onsets_s in (visit.onsets_s, np.arange(0, times_s[-1] - 0.5))
    )
    return gated, ungated, times_s[-1] / 60


def main():
    for path in sorted(GAZE.iterdir()):
        runs = [attended(path, seed) for seed in range(10)]
        shares = [gated.mean() for gated, _, _ in runs]
        _, ungated, minutes = runs[0]
        print(
            f"{path.stem}: gated {np.mean(shares):.0%} ({min(shares):.0%} to "
            f"{max(shares):.0%} over "
            f"10 seeds), {np.mean([gated.sum() for gated, _, _ in runs]) / minutes:.1f} attended a "
            f"minute; ungated {ungated.mean():.0%}, {ungated.sum() / minutes:.1f} a minute"
        )


if __name__ == "__main__":
    main()
