"""Whether a trial's condition was independent of what came before it, as far as markers show."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from toddlerp.erp.arrays import Flags
from toddlerp.erp.settings.analysis import Part
from toddlerp.erp.trials.trial import Trial

LEAST_TRIALS = 20
_LAGS = (1, 2, 3)
# "No more than three in a row" gives up to 0.25, and blocks of three give 0.67.
_STRONG_CORRELATION, _SURE_Z = 0.4, 3.7
_ODDBALL_SHARE = 0.72  # over two to one, and under three to one
_LEAST_CASES = 5


class Order:
    """The order of one part's trials, rejected ones too."""

    def __init__(self, trials: Sequence[Trial], part: Part) -> None:
        self._codes = np.array([trial.code for trial in trials], dtype=str)
        self._is_of = {
            name: np.array([trial.is_in(codes) for trial in trials], dtype=bool)
            for name, codes in part.conditions.items()
        }
        facts = {
            (lag, name): np.r_[np.zeros(lag), is_of][: len(trials)]
            for lag in _LAGS
            for name, is_of in self._is_of.items()
        }
        self._causes = ["the trials before it, as in blocks or a fixed order"] * len(facts)
        columns = list(facts.values())
        earlier = np.array([trial.after_code for trial in trials], dtype=str)
        for code, count in sorted(Counter(earlier.tolist()).items()):
            if code and count >= _LEAST_CASES:
                self._causes.append(f"the marker {code} before it")
                columns.append(earlier == code)
        waits_s = np.diff([trial.onset_s or 0 for trial in trials], prepend=0)
        self._causes.append("the wait before it")
        columns.append(waits_s > np.median(waits_s) + 0.02 if trials else waits_s)
        self._causes.append(self._causes[-1])
        columns.append(waits_s < np.median(waits_s) - 0.02 if trials else waits_s)
        self._facts = np.array(columns, dtype=float).T

    def objection(self, condition: str, against: str | None = None) -> str:
        """Why a condition cannot be set against another, or else against all the trials."""
        chosen = self._is_of[condition]
        among = chosen | self._is_of[against] if against else np.ones_like(chosen)
        chosen, n_trials = chosen[among], int(among.sum())
        if n_trials < LEAST_TRIALS:
            return f"under {LEAST_TRIALS} trials are too few to check that their order is random"
        if chosen.all():
            return "every trial is of this one condition, so there is nothing to gain"
        n_commonest = np.unique(self._codes[among], return_counts=True)[1].max()
        share = max(n_commonest, *np.bincount(chosen) * bool(against)) / n_trials
        if share > _ODDBALL_SHARE and (2 * share - 1) * np.sqrt(n_trials) > 3:
            return f"one stimulus makes {share:.0%} of the trials, as in an oddball"
        return self._dependence(chosen, among)

    def _dependence(self, chosen: Flags, among: Flags) -> str:
        facts = self._facts[among]
        n_cases = np.minimum(facts.sum(axis=0), len(facts) - facts.sum(axis=0))
        covariances = (chosen - chosen.mean()) @ facts / len(facts)
        sizes = np.abs(covariances) / np.maximum(chosen.std() * facts.std(axis=0), 1e-12)
        sizes[n_cases < _LEAST_CASES] = 0
        if sizes.max() < max(_STRONG_CORRELATION, _SURE_Z / np.sqrt(len(facts))):
            return ""
        return (
            f"a trial's condition depends on {self._causes[np.argmax(sizes > 0.8 * sizes.max())]}"
        )
