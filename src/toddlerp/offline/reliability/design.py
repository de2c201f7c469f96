"""Who is analysed and how trials are drawn: what the statistics and the reports both must know."""

from dataclasses import dataclass

from toddlerp.offline.reliability.study.series import Series

LEVELS = (0.6, 0.8, 0.9)  # of split-half reliability
LEAST_FOR_AN_INTERVAL, LEAST_TO_RATE = 4, 10  # children
LEAST_TRIALS_FOR_T = 20
LEAST_TRIALS_FOR_NOISE = 3  # of a visit that is left out, to count in a plan's trial variance


@dataclass(frozen=True)
class Drawing:
    counts: tuple[int, ...]  # all trials are a last, further count
    iterations: int
    wave_iterations: int  # for scores that need the waveform, which cost a thousand times more
    seed: int
    as_retest: bool = False  # pooled conditions in equal numbers, and halves of alternate trials

    def shape(self, series: Series, score: str) -> tuple[int, int]:
        iterations = self.iterations if score == series.trial_score else self.wave_iterations
        return iterations, len(self.counts) + 1


@dataclass(frozen=True)
class Cohort:
    """Children that are analysed together."""

    group: str
    retested: dict[str, frozenset[str]]  # subjects with both visits: "included" and "attentive"
    first_sessions: dict[str, str]  # of every subject with data
    n_recruited: int


def grows_with_noise(score: str) -> bool:
    """A peak is the largest of many values, so it is not zero even where there is no response."""
    return "peak" in score.casefold() and "latency" not in score.casefold()
