"""The split-half curve and bootstrapped SME, each against a plain loop of the published steps."""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from benchmarks.process_cost import TODDLERP, cost
from toddlerp.erp.epoch_grid import EpochGrid
from toddlerp.erp.scores import Scoring, mean_amplitude
from toddlerp.erp.settings.analysis import Bootstrap, Measure, Term
from toddlerp.erp.sme import estimate_scores
from toddlerp.offline.reliability.design import Drawing
from toddlerp.offline.reliability.statistics.split_half import SplitHalf
from toddlerp.offline.reliability.statistics.subsets import FIRST, SECOND, subset_scores
from toddlerp.offline.reliability.study.series import Cell, Series, TrialSet

COUNTS, ITERATIONS = tuple(range(5, 101, 5)), 1000


def timed(work: Callable[[], object], repeats: int = 1) -> tuple[float, object]:
    """The least processor time of some runs, and the result."""
    times_s = []
    for _ in range(repeats):
        began = time.process_time()
        result = work()
        times_s.append(time.process_time() - began)
    return min(times_s), result


def plain_curve(values: np.ndarray, iterations: int) -> list[float]:
    random, curve = np.random.default_rng(0), []
    for n in COUNTS:
        corrected = []
        for _ in range(iterations):
            drawn = (random.choice(child, n, replace=False) for child in values)
            r = np.corrcoef(
                [(d[: n // 2].mean(), d[n // 2 :].mean()) for d in drawn], rowvar=False
            )[0, 1]
            corrected.append(2 * r / (1 + abs(r)))
        curve.append(np.mean(corrected))
    return curve


def our_curve(values: np.ndarray) -> list[float]:
    """With both of its intervals, which the plain loop does not give."""
    series = Series.of_values("m", "c", "mean", "uV", [])
    drawing = Drawing(COUNTS, ITERATIONS, 0, 0)
    halves = SplitHalf(drawing.shape(series, "mean"))
    for child, own in enumerate(values):
        scores = subset_scores(Cell(str(child), "", (TrialSet(Term("c"), own),)), series, drawing)
        halves.add(scores["mean"][FIRST], scores["mean"][SECOND])
    return [row["estimate"] for row in halves.by_count()][:-1]


def command_s(values: np.ndarray) -> float:
    """The command's processor time, from its start to the finished report: the median of five."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "trials.csv"
        subjects = np.arange(len(values)).repeat(values.shape[1])
        pd.DataFrame({"subject": subjects, "value": values.ravel()}).to_csv(table, index=False)
        options = "--out", Path(folder) / "out", "--trial-counts", "5:100:5"
        runs = [cost(*TODDLERP, "reliability", table, *options)[0] for _ in range(5)]
        return float(np.median(runs))


def plain_sme(trials_uv: np.ndarray, grid: EpochGrid, window_ms: tuple[float, float]) -> np.ndarray:
    random, window, scores = np.random.default_rng(0), grid.window(window_ms), []
    fine_ms = np.linspace(*window_ms, (window.stop - window.start - 1) * 10 + 1)

    def peak(wave: np.ndarray) -> int:
        peaks = np.flatnonzero((wave[1:-1] > wave[:-2]) & (wave[1:-1] >= wave[2:])) + 1
        return peaks[np.argmax(wave[peaks])]

    for _ in range(ITERATIONS):
        wave = trials_uv[random.integers(len(trials_uv), size=len(trials_uv))].mean(axis=0)
        fine = CubicSpline(grid.times_ms, wave)(fine_ms)
        area = np.maximum(fine, 0).cumsum()
        latencies = fine_ms[peak(fine)], fine_ms[np.searchsorted(area, area[-1] / 2)]
        scores.append((wave[window].mean(), wave[window][peak(wave[window])], *latencies))
    return np.std(scores, axis=0, ddof=1)


def main(plain_iterations: int = ITERATIONS) -> None:
    """With fewer ``plain_iterations``, the plain curve's time is scaled up to 1000."""
    random = np.random.default_rng(0)
    many = random.normal(0, 3, (2500, 1)) + random.normal(0, 10, (2500, 100))
    values = many[:250]
    plain_s, plain = timed(lambda: plain_curve(values, plain_iterations))
    plain_s *= ITERATIONS / plain_iterations
    ours_s, ours = timed(lambda: our_curve(values), 3)
    print(
        f"split-half curve: {ours_s:.2f} s; plain loop {plain_s:.1f} s (from {plain_iterations} "
        f"iterations); {plain_s / ours_s:.0f} times; curves within "
        f"{np.abs(np.subtract(ours, plain)).max():.3f}"
    )
    whole_s = command_s(values)
    print(f"reliability, report included: {whole_s:.2f} s; {plain_s / whole_s:.1f} times")
    print(f"ten times the children: {timed(lambda: our_curve(many))[0] / ours_s:.1f} times as long")
    print(
        "ten times the trials: "
        f"{timed(lambda: our_curve(many.reshape(250, -1)))[0] / ours_s:.1f} times as long"
    )

    grid, window_ms = EpochGrid((-100, 600), 500), (190, 350)
    trials_uv = 10 * np.exp(-0.5 * ((grid.times_ms - 270) / 30) ** 2) + random.normal(
        0, 10, (144, 351)
    )
    four = ("mean_amplitude", "peak_amplitude", "peak_latency", "area_latency")
    measure = Measure(
        name="m",
        conditions=("c",),
        channels=("Oz",),
        window_ms=window_ms,
        polarity="positive",
        scores=four,
    )
    scoring = Scoring(grid, measure)
    kept = SimpleNamespace(
        term=Term("c"), kept_uv=trials_uv, values=mean_amplitude(trials_uv, scoring)
    )
    plain_s, plain = timed(lambda: plain_sme(trials_uv, grid, window_ms), 3)
    ours_s, ours = timed(lambda: [e.sme for e in estimate_scores([kept], scoring, Bootstrap())], 5)
    print(
        f"bootstrapped SME: {ours_s * 1000:.0f} ms; plain loop {plain_s * 1000:.0f} ms; "
        f"{plain_s / ours_s:.1f} times; SMEs within {np.abs(ours / plain - 1).max():.1%}"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
