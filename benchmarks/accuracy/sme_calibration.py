"""Is the reported SME the true SD of a score's error? Simulated visits, whose truth is known.

Each is a third of FastERP, which is about as long as the shortest real backgrounds.
`python -m benchmarks.accuracy.sme_calibration N` gives each background N children.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.real_children import BACKGROUNDS, background
from benchmarks.simulated_visits import offline_scores, run_record
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.files.settings import load_analysis
from toddlerp.simulation.child.simulated_child import Who
from toddlerp.simulation.child.truth import true_scores
from toddlerp.simulation.virtual_visit import VirtualVisit

N_CHILDREN = 80
KEYS = ["score", "measure", "condition"]
SCORES = ("mean_amplitude", "adjusted_mean_amplitude", "peak_amplitude", "peak_latency")
THIRD = {"blocks": 6, "face_repeats": 6, "animals_per_orientation": 12, "checkerboards": 24}


def analysis_of(scores):
    """FastERP's, without the pooled faces, whose trials the other conditions already count."""
    table = load_analysis("fasterp").model_dump()
    for measure in table["measures"]:
        measure["scores"] = [score for score in measure["scores"] if score in scores]
        measure["conditions"] = [name for name in measure["conditions"] if name != "face"]
    return Analysis.model_validate(table | {"targets": [], "bootstrap": {"draws": 300}})


def scores_beside_truth(seed, group, analysis):
    record = run_record(analysis=analysis, seed=seed, fasterp=THIRD)
    who = Who(seed, attentive=True, background=background(group, seed))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run-01.xdf")
        with path.open("wb") as file:
            visit = VirtualVisit(file, record, who)
            visit.run()
        scores = pd.DataFrame(offline_scores(path, record).score_rows("", ""))
    truth = pd.DataFrame(true_scores(visit.child, analysis))
    return scores.merge(truth, on=KEYS, suffixes=("", "_true")).assign(seed=seed)


def calibration(n_children, workers=1, group="simulated", scores=SCORES):
    """By score: the SD of the error over the RMS SME, with its 95% interval over children."""
    analysis = analysis_of(scores)
    jobs = (delayed(scores_beside_truth)(seed, group, analysis) for seed in range(n_children))
    table = pd.concat(Parallel(workers)(jobs), ignore_index=True).dropna(subset=["value", "sme"])
    table["error"] = table.value - table.value_true
    table["spread"] = (table.error - table.groupby(KEYS).error.transform("mean")) ** 2
    table["variance"] = table.sme**2
    rows = {}
    for score, own in table.groupby("score"):
        sums = own.groupby("seed")[["spread", "variance"]].sum().to_numpy()
        drawn = np.random.default_rng(0).choice(sums, (2000, len(sums))).sum(axis=1)
        lower, upper = np.percentile(np.sqrt(drawn[:, 0] / drawn[:, 1]), [2.5, 97.5])
        rows[score] = {
            "scores": len(own),
            "rms_sme": np.sqrt(own.variance.mean()),
            "ratio": np.sqrt(own.spread.sum() / own.variance.sum()),
            "lower": lower,
            "upper": upper,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


if __name__ == "__main__":
    n = int(sys.argv[1]) if sys.argv[1:] else N_CHILDREN
    for name in BACKGROUNDS:
        print(f"{n} children, background: {name}")
        print(calibration(n, workers=-1, group=name).round(3).to_string(), flush=True)
