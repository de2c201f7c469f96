"""Whether `overview` names planted faults and no others, and how long 1,000 visits take it."""

import json
import shutil
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.planted_study import SITES, add_visit, write_faulty_study
from benchmarks.process_cost import TODDLERP, cost
from toddlerp import analyze, overview
from toddlerp.offline.results.visit_results import VisitResults, stored_arrays, stored_trials

N_POOL, N_STUDIES, N_LARGE = 150, 20, 1000


def drawn(pool: Path, out: Path, n_visits: int, seed: int, late_from: int | None = None) -> Path:
    """`analyze`'s output for children drawn from the pool, at new sites and on new dates.

    From visit ``late_from`` on, the first site's responses are 30 ms late.
    """
    random, files = np.random.default_rng(seed), sorted(pool.glob("visits/*/results.npz"))
    names, rows = [], ["subject\tsession\tsite\toperator\tdate"]
    for number, index in enumerate(np.resize(random.permutation(len(files)), n_visits)):
        results = VisitResults.load(files[index])
        results.subject = f"{number:04d}"
        with stored_arrays(files[index]) as stored:
            arrays = {key: stored[key] for key in stored if "/" in key}
        for key in arrays:
            if key.endswith("values") and number >= len(files):  # or they would be duplicates
                arrays[key] = random.permutation(arrays[key])
            if key.endswith("average") and late_from and number >= late_from and number % 3 == 0:
                arrays[key] = np.roll(arrays[key], round(0.03 * results.rate_hz))
        names.append(f"sub-{results.subject}_ses-01")
        results.save(
            out / "visits" / names[-1] / "results.npz", arrays, stored_trials(files[index])
        )
        day, site = date(2026, 1, 5) + timedelta(number), SITES[number % 3]
        rows.append(f"{results.subject}\t01\t{site}\t{site} {number // 3 % 2}\t{day}")
    manifest = {"format_version": 1, "visits": names}
    (out / "analysis.json").write_text(json.dumps(manifest), "utf-8")
    (out / "participants.tsv").write_text("\n".join(rows) + "\n", "utf-8")
    shutil.copy(pool / "visits.csv", out)
    return out


def main(folder: Path) -> None:
    if not (folder / "planted").exists():
        write_faulty_study(folder / "planted")
    found = overview(folder / "planted", out=folder / "planted/.console/overview", workers=1)
    print("The study with planted faults:", *found.findings.text, sep="\n  ")

    if not (pool := folder / "pool").exists():
        for number in range(N_POOL):
            add_visit(folder / "sound", number, 1000 + number)
        analyze(folder / "sound", out=pool, epochs=False, workers=1)
    false, n_jumps = [], 0
    for seed in range(N_STUDIES):
        sound = overview(drawn(pool, folder / "drawn", 60, seed), out=folder / "out").findings
        # A child who really kept almost nothing is no false finding.
        false += sound.text[sound.kind != "unusable"].tolist()
        late = overview(drawn(pool, folder / "drawn", 60, seed, 30), out=folder / "out").findings
        n_jumps += ((late.kind == "latency") & (late.site == SITES[0])).any()
    print(f"{N_STUDIES} sound studies: {len(false)} false findings", *false, sep="\n  ")
    print(f"30 ms in the last 10 of a site's 20 visits: named in {n_jumps} of {N_STUDIES}")

    large = drawn(pool, folder / "large", N_LARGE, 0)
    took_s, peak_mb = cost(*TODDLERP, "overview", large, "--out", folder / "out")
    print(f"{N_LARGE} analysed visits: {took_s:.1f} s, {peak_mb:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:  # or a folder that keeps the visits
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
