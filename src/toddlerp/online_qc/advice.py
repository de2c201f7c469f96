"""What to fix, in plain words, ranked by the trials that fixing it would save.

A loose electrode spoils one channel all of the time. A moving child spoils many, in bouts.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from toddlerp.erp.arrays import Flags
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.erp.trials.trial import Verdict
from toddlerp.erp.visit_scores import VisitScores
from toddlerp.errors import listing
from toddlerp.online_qc.channel_health import MAINS_UV, ChannelHealth
from toddlerp.recordings.contact import CAP_OFF
from toddlerp.recordings.timing.onsets import GAP, WAITING
from toddlerp.recordings.trials.run_trials import RunTrials

RECENT_TRIALS = 12
_RECENT_S = 60.0  # older trials say nothing about what is wrong now
_LASTING_WINDOWS = 3
_MOVING_CHANNELS, _MOVING_MOMENTS = 0.25, 0.55  # shares
_DROPOUTS, _DROPOUTS_WITHIN_S = 2, 17.0
_MOST_NAMED = 3


@dataclass(frozen=True)
class Advice:
    kind: str
    text: str
    saves: float  # of the next twelve trials, roughly
    channel: str | None = None


class Adviser:
    def __init__(self, health: ChannelHealth, analysis: Analysis) -> None:
        self._health, self._labels = health, health.layout.channels
        self._measured = {
            self._labels[health.layout.column(name)]
            for measure in analysis.all_measures
            if not measure.max_bad_share and measure.channels != ("all",)
            for name in measure.channels
        }
        self._used = {self._labels[health.layout.column(name)] for name in analysis.channels}

    def advise(
        self, scores: VisitScores, run: RunTrials, eeg_s: float, now_s: float
    ) -> Iterator[Advice]:
        """About the EEG. ``eeg_s`` counts from the run's start, and ``now_s`` is its stamp."""
        recent = _recent_verdicts(scores, run.run, eeg_s)
        signal = list(self._signal(recent))
        yield from signal
        yield from _dropouts(recent, [now_s - loss_s for loss_s in run.loss_times_s()])
        if not run.contact or any(advice.kind in ("units", "reference") for advice in signal):
            return
        if (contact := run.contact.lately).is_off:
            yield Advice("cap_off", CAP_OFF, RECENT_TRIALS)
        elif contact.bridged:
            saves = RECENT_TRIALS / 2 if self._used & set(contact.bridged) else 1
            yield Advice("bridge", contact.bridge_text, saves, contact.bridged[0])

    def _signal(self, recent: dict[str, list[Verdict]]) -> Iterator[Advice]:
        health, windows = self._health, list(self._health.windows)
        if len(windows) < _LASTING_WINDOWS:
            return
        if health.unit_doubt:
            yield Advice("units", health.unit_doubt, RECENT_TRIALS)
            return
        lasting, judged = windows[-_LASTING_WINDOWS:], health.judged
        flat = judged & np.all([window.flat for window in lasting[-2:]], axis=0)
        loose = judged & (np.vstack([window.wild for window in lasting]).mean(axis=0) > 0.9)
        wild = np.vstack([window.wild for window in windows])[:, judged & ~loose]
        moving = wild.sum(axis=1) >= max(_MOVING_CHANNELS * wild.shape[1], 2)
        if (flat | loose).sum() > max(judged.sum() / 2, 1):
            text = "Most channels have no contact: check the reference, the ground and the cap."
            yield Advice("reference", text, RECENT_TRIALS)
            return
        if is_moving := moving.mean() >= _MOVING_MOMENTS:
            text = "The child is moving a lot: help them settle, or take a short break."
            yield Advice("movement", text, RECENT_TRIALS * min(1.3 * float(moving.mean()), 0.9))
        yield from self._electrodes(flat, loose, {} if is_moving else recent)
        humming = (
            judged
            & ~loose
            & np.all([window.mains_uv > MAINS_UV[1] for window in lasting[-2:]], axis=0)
        )
        if humming.sum() > judged.sum() / 2:
            text = (
                "Mains noise is high on most channels: check the ground, and move chargers and "
                "cables away."
            )
            yield Advice("mains", text, 3)
        elif names := [self._labels[i] for i in np.flatnonzero(humming)]:
            text = f"Mains noise is high on {listing(names[:8])}: improve the contact there."
            yield Advice("mains", text, 2 if self._used & set(names) else 0.2, names[0])

    def _electrodes(
        self, flat: Flags, loose: Flags, recent: dict[str, list[Verdict]]
    ) -> Iterator[Advice]:
        found = []
        spoiled = _spoiled_alone(recent)
        for column, label in enumerate(self._labels):
            n_spoiled, n_trials, condition = spoiled.get(label, (0, 0, ""))
            if not (flat[column] or loose[column] or n_spoiled >= RECENT_TRIALS / 2):
                continue
            if n_spoiled >= 3:
                text = (
                    f"{label} spoiled {n_spoiled} of the last {n_trials} {condition} trials: "
                    "re-seat it."
                )
            else:
                text = (
                    f"{label} is flat or railed: check its lead."
                    if flat[column]
                    else f"{label} has come loose: re-seat it."
                )
            # One that is out now will spoil every trial that cannot do without it.
            is_out = flat[column] or loose[column]
            expected = (
                RECENT_TRIALS - 1 if label in self._measured else 1 if label in self._used else 0.1
            ) * is_out
            found.append(Advice("electrode", text, max(n_spoiled, float(expected)), label))
        found.sort(key=lambda advice: -advice.saves)
        yield from found[:_MOST_NAMED]
        if others := [advice.channel for advice in found[_MOST_NAMED:]]:
            yield Advice("electrode", f"Also without contact: {listing(others)}.", 0.05)


def _dropouts(recent: dict[str, list[Verdict]], ages_s: Sequence[float]) -> Iterator[Advice]:
    if (n_gaps := sum(age_s < _DROPOUTS_WITHIN_S for age_s in ages_s)) >= _DROPOUTS:
        n_lost = max((sum(v.reason == GAP for v in each) for each in recent.values()), default=0)
        text = (
            f"The EEG dropped out {n_gaps} times lately: bring the receiver closer, and check "
            "the battery."
        )
        yield Advice("dropout", text, max(n_lost, min(n_gaps, RECENT_TRIALS - 2)))


def _recent_verdicts(scores: VisitScores, run: int, eeg_s: float) -> dict[str, list[Verdict]]:
    """Each condition's last trials. Of its measures, the one that loses most speaks for it."""
    recent: dict[str, list[Verdict]] = {}
    for result in scores.conditions:
        if len(result.terms) == 1:
            verdicts = [
                verdict
                for verdict in result.terms[0].verdicts[-RECENT_TRIALS - 2 :]
                if verdict.reason != WAITING
                and verdict.trial.run == run
                and eeg_s - (verdict.trial.onset_s or 0) < _RECENT_S
            ][-RECENT_TRIALS:]
            recent[result.condition] = max(recent.get(result.condition, []), verdicts, key=_n_lost)
    return recent


def _n_lost(verdicts: Sequence[Verdict]) -> int:
    return sum(not verdict.kept for verdict in verdicts)


def _spoiled_alone(recent: dict[str, list[Verdict]]) -> dict[str, tuple[int, int, str]]:
    """For each channel that still does so: the trials that it cost while the others were fine."""
    worst: dict[str, tuple[int, int, str]] = {}
    for condition, verdicts in recent.items():
        culprits = [
            list(epoch.bad)
            if epoch and not v.kept and len(epoch.bad) <= max(len(epoch.channels.labels) // 5, 1)
            else []
            for v in verdicts
            for epoch in [v.trial.epoch]
        ]
        lately = {label for labels in culprits[-3:] for label in labels}
        for label, count in Counter(label for labels in culprits for label in labels).items():
            if label in lately and count > worst.get(label, (0,))[0]:
                worst[label] = (count, len(verdicts), condition)
    return worst
