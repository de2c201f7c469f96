"""How often the monitor's 90% bound reaches the true SME, on simulated trials of awkward kinds."""

import sys

import numpy as np
from scipy.ndimage import gaussian_filter1d

from toddlerp.erp.epoch_grid import EpochGrid
from toddlerp.erp.scores import SCORERS, Scoring, mean_amplitude
from toddlerp.erp.settings.analysis import Bootstrap, Measure, Term
from toddlerp.erp.sme import Estimate, analytic_sme, estimate_scores
from toddlerp.erp.sme_bound import sme_bound
from toddlerp.offline.reliability.study.series import TrialSet

COUNTS = (15, 30, 60, 120)
TRIALS = {  # how to draw them, and their SD
    "normal": (lambda r, n: r.normal(size=n), 1),
    "t(5)": (lambda r, n: r.standard_t(5, n), (5 / 3) ** 0.5),
    "t(3)": (lambda r, n: r.standard_t(3, n), 3**0.5),
    "log-normal, as power": (lambda r, n: r.lognormal(0, 0.8, n), 1.304),
    "a tenth 3 times as large": (lambda r, n: r.normal(0, 1 + 2 * (r.random(n) < 0.1)), 1.8**0.5),
    "a 20th 5 times as large": (lambda r, n: r.normal(0, 1 + 4 * (r.random(n) < 0.05)), 2.2**0.5),
}
GRID = EpochGrid((-100, 400), 100)
WAVE_SCORES = ("peak_amplitude", "peak_latency", "area_latency", "braintools_peak_latency")
MEASURE = {"name": "m", "conditions": ("c",), "channels": ("Oz",), "polarity": "positive"}
SCORING = Scoring(GRID, Measure(**MEASURE, window_ms=(100, 300), scores=WAVE_SCORES))


def of_means(kind, n_trials, n_visits):
    """The share of visits covered, and the median of the bound over the SME."""
    (draw, sd), random, found = TRIALS[kind], np.random.default_rng(n_trials), []
    for _ in range(n_visits):
        trials = TrialSet(Term("c"), draw(random, n_trials))
        sme = analytic_sme(trials.values)
        bound = sme_bound(Estimate("mean_amplitude", 0, sme, "", ""), [trials], SCORING, 0.9)
        found.append((bound.upper >= sd / n_trials**0.5, bound.upper / sme))
    return np.mean(found, axis=0)[0], np.median(found, axis=0)[1]


def of_waves(height_uv, n_trials, n_visits):
    """By score: the share of bounds that cover, and the share of visits that have a bound."""
    random = np.random.default_rng([height_uv, n_trials])
    noise_uv = 40 * gaussian_filter1d(random.normal(size=(20_000, len(GRID.axis))), 2, mode="wrap")
    noise_uv *= np.sqrt(3 / random.chisquare(5, (len(noise_uv), 1)))  # heavy tails
    bump_uv = height_uv * np.exp(-0.5 * ((GRID.times_ms - 200) / 35) ** 2)
    pool_uv = noise_uv - noise_uv.mean(axis=0) + bump_uv
    picks = random.integers(len(pool_uv), size=(3000, n_trials))
    averages_uv = np.array([pool_uv[own].mean(axis=0) for own in picks])
    truths = {s: np.nanstd(SCORERS[s].of(averages_uv, SCORING)) for s in WAVE_SCORES}
    covered = {score: [] for score in WAVE_SCORES}
    for own in picks[:n_visits]:
        terms = [TrialSet(Term("c"), mean_amplitude(pool_uv[own], SCORING), pool_uv[own])]
        for estimate in estimate_scores(terms, SCORING, Bootstrap(draws=200)):
            if (upper := sme_bound(estimate, terms, SCORING, 0.9).upper) is not None:
                covered[estimate.score].append(upper >= truths[estimate.score])
    return {
        score: (np.mean(own or [np.nan]), len(own) / n_visits) for score, own in covered.items()
    }


def main(n_visits=1000):
    print(f"Covered, of {n_visits} visits, at {COUNTS} trials (the median bound over the SME)")
    for kind in TRIALS:
        found = (of_means(kind, n_trials, n_visits) for n_trials in COUNTS)
        print(f"{kind:38}", *(f"{share:6.1%} ({factor:.2f})" for share, factor in found))
    print("Scores of the waveform (the share of visits that have a bound)")
    for height_uv in (5, 12):
        by_count = [of_waves(height_uv, n_trials, n_visits) for n_trials in COUNTS]
        for score in WAVE_SCORES:
            cells = ("{:6.1%} ({:4.0%})".format(*found[score]) for found in by_count)
            print(f"{score:26} {height_uv:2} uV high ", *cells, flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
