"""Keeping the EEG that a file marks as bad out of its trials."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from toddlerp.erp.epoch_grid import EpochGrid
from toddlerp.erp.trials.trial import Trial
from toddlerp.recordings.recording import BadSpan

_SLACK_S = 1e-5  # files round their times


def with_marks(
    trials: Sequence[Trial],
    spans: Sequence[BadSpan],
    grids: Mapping[str, EpochGrid],
    origin_s: float,
) -> list[Trial]:
    """A span rejects each trial whose epoch it reaches into, or only its own channel there."""
    starts_s, ends_s = np.array([(span.start_s, span.end_s) for span in spans]).T - origin_s

    def marked(trial: Trial) -> Trial:
        if trial.epoch is None or trial.onset_s is None:
            return trial
        first_s, last_s = (trial.onset_s + ms / 1000 for ms in grids[trial.part].window_ms)
        # A span that ends where an epoch starts, as a whole segment marked bad does, is outside it.
        reaches = (starts_s < last_s - _SLACK_S) & (ends_s > first_s + _SLACK_S)
        reasons = {spans[i].channel: spans[i].reason for i in np.flatnonzero(reaches)[::-1]}
        if "" in reasons:
            return replace(trial, epoch=None, reason=reasons[""])
        bad = {label: reasons[label] for label in trial.epoch.channels.labels if label in reasons}
        return replace(trial, epoch=replace(trial.epoch, bad=trial.epoch.bad | bad))

    return [marked(trial) for trial in trials]
