"""What blinks that follow the stimulus do to a frontal score, with and without ICA."""

import tempfile
from pathlib import Path

import numpy as np

from tests.support.blinks import TEN_TWENTY, blinking
from toddlerp.erp.visit_scores import score_visit
from toddlerp.files.settings import load_analysis
from toddlerp.offline.scoring.visit_trials import read_trials
from toddlerp.offline.scoring.visits import find_visits

N_CHILDREN, SECONDS = 10, 240
MORE = "AF3 AF4 FC5 FC1 FC2 FC6 CP5 CP1 CP2 CP6 PO3 PO4 Oz".split()  # noqa: SIM905


def score(child, values_uv=None, settings=""):
    with tempfile.TemporaryDirectory() as scratch:
        analysis = load_analysis(child.save(Path(scratch, "visit"), values_uv, settings))
        found = read_trials(*find_visits([Path(scratch, "visit")]), analysis, None)
    row = score_visit(found.trials, analysis, found.rate_hz).score_rows("", "")[0]
    return row["value"], row["n_kept"] / row["n_presented"], row["sme"]


def main():
    for labels in (TEN_TWENTY, [*TEN_TWENTY, *MORE]):
        rows = {"no blinks": [], "threshold alone": [], "ICA": [], "ICA, no blinks": []}
        for seed in range(N_CHILDREN):
            child = blinking(seed, SECONDS, labels)
            rows["no blinks"].append(score(child, child.brain_uv))
            rows["threshold alone"].append(score(child))
            rows["ICA"].append(score(child, settings="[ica]"))
            if seed < 3:
                rows["ICA, no blinks"].append(score(child, child.brain_uv, "[ica]"))
        truth_uv = np.array(rows["no blinks"])[:, 0]
        print(f"{len(labels)} channels; the score without blinks is {truth_uv.mean():.1f} uV")
        for name, found in rows.items():
            values_uv, kept, smes_uv = np.array(found).T
            biases_uv = values_uv - truth_uv[: len(found)]
            print(
                f"  {name}: bias {biases_uv.mean():+.2f} uV (SD {biases_uv.std(ddof=1):.2f}, "
                f"{len(found)} children), {kept.mean():.0%} kept, SME {smes_uv.mean():.2f}"
            )


if __name__ == "__main__":
    main()
