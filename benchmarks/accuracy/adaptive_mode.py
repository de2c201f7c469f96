"""Adaptive against fixed FastERP, on simulated children whose patience runs out.

`python -m benchmarks.accuracy.adaptive_mode N` gives each background N children.
"""

import shutil
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.real_children import BACKGROUNDS, background
from benchmarks.simulated_visits import followed, run_record
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.files.settings import load_analysis
from toddlerp.simulation.child.simulated_child import Who
from toddlerp.simulation.child.truth import true_scores

N_CHILDREN = 48
_MEDIAN_PATIENCE_S, _PATIENCE_SPREAD = 240, 0.5  # of a log-normal
# For the P1 and for faces, in µV. They follow each background's noise, so as to be within reach.
SME_TARGETS = {"simulated": (4.5, 3), "infants": (12, 5.5), "schoolchildren": (3.5, 2)}


def sme_targets(group):
    p1_uv, face_uv = SME_TARGETS[group]
    return [
        {"measure": "P1", "condition": "checkerboard", "sme": p1_uv},
        *({"measure": name, "condition": "face", "sme": face_uv} for name in ("N290", "P400")),
    ]


def analysis_with(targets):
    """Mean amplitudes alone. A target of trials is met at the same count whatever its score."""
    table = load_analysis("fasterp").model_dump()
    for measure in table["measures"]:
        measure |= {"scores": ["mean_amplitude"], "conditions": measure["conditions"][:1]}
    targets = targets or sorted(table["targets"], key=lambda target: target["trials"])
    return Analysis.model_validate(
        table | {"targets": [t | {"score": "mean_amplitude"} for t in targets]}
    )


def one_visit(folder, analysis, seed, adaptive, group):
    """Its scores, and the minutes to the targets. A fixed visit runs on to its end."""
    patience_s = _MEDIAN_PATIENCE_S * np.random.default_rng(seed).lognormal(0, _PATIENCE_SPREAD)
    record = run_record(analysis=analysis, seed=seed, adaptive={"enabled": adaptive})
    minutes = np.nan
    folder.mkdir()
    path = folder / "run-01.xdf"
    who = Who(seed, patience_s=patience_s, background=background(group, seed))
    for visit, live in followed(path, record, who, step_s=2):
        if np.isnan(minutes) and all(status.met for status in live.targets()):
            minutes = (visit.now_s - 4) / 60
    shutil.rmtree(folder)
    truth = pd.DataFrame(true_scores(visit.child, analysis))
    table = pd.DataFrame(live.scores.score_rows("", "")).merge(
        truth, on=["measure", "condition"], suffixes=("", "_true")
    )
    return table.assign(
        seed=seed, adaptive=adaptive, minutes=minutes, length=(visit.now_s - 8) / 60
    )


def report(name, table):
    minutes = table.groupby(["seed", "adaptive"]).minutes.first().unstack()
    length = table.groupby("adaptive").length.mean()
    both = minutes.dropna().mean()
    print(f"{name}, {len(minutes)} simulated children")
    print(
        f"  reach the targets: fixed {minutes[False].notna().mean():.0%}, adaptive "
        f"{minutes[True].notna().mean():.0%}"
    )
    print(
        f"  minutes to them, where both do: fixed {both[False]:.2f}, adaptive "
        f"{both[True]:.2f} ({1 - both[True] / both[False]:.0%} fewer)"
    )
    print(f"  minutes of task: fixed {length[False]:.2f}, adaptive {length[True]:.2f}")
    for measure, rows in table.groupby("measure"):
        # The fixed visit of the same child is the unbiased standard; SD is SME freed of the count.
        wide = rows.assign(error=rows.value - rows.value_true).pivot(
            index="seed", columns="adaptive"
        )
        shift, size = wide.error[True] - wide.error[False], rows.value_true.abs().mean()
        sd_ratio = wide.trial_sd[True] / wide.trial_sd[False]
        print(
            f"  {measure}: score bias {shift.mean():+.2f} ± {shift.sem():.2f} uV "
            f"({shift.mean() / size:+.1%} of "
            f"its size); SME bias {sd_ratio.mean() - 1:+.1%} ± {sd_ratio.sem():.1%}"
        )


def main(n_children=N_CHILDREN):
    with tempfile.TemporaryDirectory() as folder:
        for name, group in product(("SME targets", "Braintools' counts"), BACKGROUNDS):
            analysis = analysis_with(sme_targets(group) if name == "SME targets" else None)
            visits = Parallel(-1)(
                delayed(one_visit)(
                    Path(folder, f"{seed}-{adaptive}"), analysis, seed, adaptive, group
                )
                for seed in range(n_children)
                for adaptive in (False, True)
            )
            report(f"{name}, background: {group}", pd.concat(visits))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
