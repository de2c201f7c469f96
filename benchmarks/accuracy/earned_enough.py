"""How often a visit earns "enough", with a response and without one, on real children's EEG.

A visit without a response counts if the response is ever taken for seen, after any trial and
whether or not the targets are met. So its figure is an upper bound.
"""

import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.real_children import background
from benchmarks.simulated_visits import run_record
from toddlerp.erp.sure_response import SureResponse
from toddlerp.erp.visit_scores import score_visit
from toddlerp.online_qc.enough import enough
from toddlerp.online_qc.targets import StoppingRule, target_statuses
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.trials.run_trials import RunTrials
from toddlerp.simulation.child.simulated_child import Who
from toddlerp.simulation.virtual_visit import VirtualVisit

N_VISITS = int(sys.argv[1]) if sys.argv[1:] else 100
GROUPS = ("infants", "schoolchildren")


def recorded(number, folder):
    record, path = run_record(seed=number), folder / "run-01.xdf"
    with path.open("wb") as file:
        who = Who(number, background=background(GROUPS[number % 2], number // 2))
        VirtualVisit(file, record, who).run()
    return record, read_recording(path, record.rig)


def scored(recording, analysis, rig):
    run = RunTrials(1, analysis, rig)
    run.add(recording, last=True)
    return score_visit(run.trials, analysis, run.rate_hz)


def main():
    levels, fooled = Counter(), Counter()
    with tempfile.TemporaryDirectory() as folder:
        _, other = recorded(N_VISITS, Path(folder))
        for number in range(N_VISITS):
            record, recording = recorded(number, Path(folder))
            analysis, random = record.analysis, np.random.default_rng(number)
            scores = scored(recording, analysis, record.rig)
            response = SureResponse().test(scores.conditions)
            levels[enough(target_statuses(scores, analysis, StoppingRule()), response)] += 1

            # The other room's task began at another moment.
            later_s = random.uniform(1, 10)
            markers = [replace(m, time_s=m.time_s + later_s) for m in other.markers]
            noise_uv = random.normal(0, 20, recording.eeg.values_uv.shape)
            p1 = analysis.measures[0].model_copy(update={"scores": ("mean_amplitude",)})
            codes = {"checkerboard": analysis.conditions["checkerboard"]}
            p1_alone = analysis.model_copy(update={"measures": (p1,), "conditions": codes})
            for name, null in {
                "another room's markers": replace(recording, markers=markers),
                "white noise": replace(recording, eeg=replace(recording.eeg, values_uv=noise_uv)),
            }.items():
                response = SureResponse().test(scored(null, p1_alone, record.rig).conditions)
                fooled[name] += response.seen
                fooled[f"{name}: trials"] += response.n_trials
            other = recording
    print(f"With a response, of {N_VISITS}: {dict(levels)}")
    for name in ("another room's markers", "white noise"):
        trials = fooled[f"{name}: trials"] / N_VISITS
        print(f"With {name}, {fooled[name]} showed a response ({trials:.0f} kept trials a visit)")


if __name__ == "__main__":
    main()
