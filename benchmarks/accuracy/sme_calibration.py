"""Is the reported SME the true SD of a score's error? Simulated children, whose truth is known."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.real_children import BACKGROUNDS, background
from benchmarks.simulated_visits import offline_scores, run_record
from toddlerp.simulation.child.simulated_child import Who
from toddlerp.simulation.child.truth import true_scores
from toddlerp.simulation.virtual_visit import VirtualVisit

KEYS = ["score", "measure", "condition"]


def scores_beside_truth(seed, group, sections):
    record = run_record(seed=seed, **sections)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run-01.xdf")
        with path.open("wb") as file:
            visit = VirtualVisit(file, record, Who(seed, background=background(group, seed)))
            visit.run()
        scores = pd.DataFrame(offline_scores(path, record).score_rows("", ""))
    truth = pd.DataFrame(true_scores(visit.child, record.analysis))
    return scores.merge(truth, on=KEYS, suffixes=("", "_true"))


def errors_and_smes(n_children, workers=1, group="simulated", **sections):
    jobs = (delayed(scores_beside_truth)(seed, group, sections) for seed in range(n_children))
    tables = Parallel(workers)(jobs)
    table = pd.concat(tables).dropna(subset=["value", "sme"])
    return table.assign(error=table.value - table.value_true)


def report(group):
    print(f"Background: {group}")
    groups = errors_and_smes(300, workers=-1, group=group).groupby(KEYS)
    summary = pd.DataFrame(
        {
            "children": groups.size(),
            "bias": groups.error.mean(),
            "sd_of_error": groups.error.std(),
            "rms_sme": groups.sme.apply(lambda sme: np.sqrt(np.mean(sme**2))),
        }
    )
    print(summary.assign(ratio=summary.sd_of_error / summary.rms_sme).round(3).to_string())


if __name__ == "__main__":
    for name in BACKGROUNDS:
        report(name)
