"""What the trial pipeline costs the monitor: VEP at 2 trials/s, 129 channels at 1000 Hz."""

import sys
import time

import numpy as np
import psutil

from toddlerp.acquisition.recording import EegLayout, EegSamples, Marker, Recording
from toddlerp.acquisition.rig import Rig
from toddlerp.acquisition.run_trials import RunTrials
from toddlerp.acquisition.sites import EGI_128
from toddlerp.erp.filtering import StretchFilter
from toddlerp.erp.visit_scores import score_visit
from toddlerp.files.settings import load_analysis

RATE_HZ, PIECE = 1000, 100


def main(minutes: int = 30) -> None:
    analysis, layout = load_analysis("khula"), EegLayout(EGI_128, RATE_HZ)
    noise_uv = np.random.default_rng(0).normal(0, 10, (7_700, 129)).astype(np.float32)
    noise_uv[:, -1] = 0
    design = StretchFilter(6501, 3000, 3501, RATE_HZ, (0.1, 40), 50)
    design.precomputed(noise_uv[:6501].T)
    for form in (design.step_by_step, design.precomputed):
        began = time.process_time()
        for _ in range(10):
            form(noise_uv[:6501].T)
        print(f"one stretch, {form.__name__}: {(time.process_time() - began) * 100:.1f} ms")

    run, scores, revision = RunTrials(1, analysis, Rig()), None, 0
    for minute in range(1, minutes + 1):
        began = time.process_time()
        for start in range((minute - 1) * 60 * RATE_HZ, minute * 60 * RATE_HZ, PIECE):
            times_s = np.arange(start, start + PIECE) / RATE_HZ
            values_uv = noise_uv[start % len(noise_uv) :][:PIECE].copy()
            markers = [Marker(times_s[0], "340")] if start % 500 == 0 else []
            run.add(Recording(EegSamples(layout, values_uv, times_s, times_s), markers))
            if run.revision != revision:
                scores, revision = score_visit(run.trials, analysis, RATE_HZ, scores), run.revision
        if minute in (5, minutes):
            print(
                f"minute {minute}: {(time.process_time() - began) / 60:.1%} of a core, "
                f"{psutil.Process().memory_info().rss / 1e6:.0f} MB, {len(run.trials)} trials"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
