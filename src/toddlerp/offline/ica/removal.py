"""Taking chosen components out of cleaned trials.

Filter and removal are both linear, so this equals removal from the continuous EEG. Done trial by
trial, a channel that is flat, railed or excluded there spreads into no other.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from toddlerp.erp.settings.analysis import Analysis, Part
from toddlerp.erp.trials.cleaning import CleanEpoch
from toddlerp.erp.trials.trial import Trial
from toddlerp.errors import UserError
from toddlerp.offline.ica.decomposition import ICA, Decomposition

LEFT_OUT = "left out of ICA"
_MOST_SET_ASIDE = 3


def remove_components(trials: list[Trial], analysis: Analysis, ica: Decomposition) -> None:
    """Apply the threshold to what is left. In place, so a dense net is not held twice."""
    remover, parts = _Remover(ica), analysis.all_parts
    for index, trial in enumerate(trials if ica.removed else ()):
        if trial.epoch:
            trials[index] = replace(trial, epoch=remover.cleaned(trial.epoch, parts[trial.part]))


class _Remover:
    def __init__(self, decomposition: Decomposition) -> None:
        self._decomposition = decomposition
        self._removed = [number - 1 for number in decomposition.removed]
        self._unmixing = lru_cache(maxsize=256)(decomposition.unmixing)

    def cleaned(self, epoch: CleanEpoch, part: Part) -> CleanEpoch:
        channels, labels = self._decomposition.channels, epoch.channels.labels
        if missing := [label for label in channels if label not in labels]:
            raise UserError(
                f"{ICA} was fitted with the channel '{missing[0]}', which this analysis does not "
                "have. Fit ICA again in review, or delete that file."
            )
        limit_uv = part.artifacts.max_abs_uv
        over = f"over {limit_uv:g} uV"
        bad = {label: LEFT_OUT for label in self._decomposition.left_out if label in labels}
        bad |= {k: why for k, why in epoch.bad.items() if why != over or k not in channels}
        rows = np.array([labels.index(label) for label in channels])
        used = [i for i, label in enumerate(channels) if label not in bad]
        if len(used) < len(channels) / 2:  # too few to tell the eyes by
            return replace(epoch, bad=dict.fromkeys(channels, "too many others bad for ICA") | bad)
        maps_uv, recorded_uv = self._decomposition.maps_uv[:, self._removed], epoch.eeg_uv[rows]
        for _ in range(_MOST_SET_ASIDE + 1):
            courses = self._unmixing(tuple(used))[self._removed] @ recorded_uv[used]
            cleaned_uv = recorded_uv - maps_uv @ courses
            largest_uv = np.abs(cleaned_uv).max(axis=1)
            if part.segments or largest_uv[used].max() <= limit_uv:
                break
            del used[int(largest_uv[used].argmax())]  # an electrode's own artefact is no eye
        eeg_uv = epoch.eeg_uv.copy()
        eeg_uv[rows] = cleaned_uv
        if part.segments:  # only their spectra are kept, so the threshold's verdict stands
            return replace(epoch, eeg_uv=eeg_uv, bad=epoch.bad | bad)
        still_over = {channels[i]: over for i in np.flatnonzero(largest_uv > limit_uv)}
        return replace(epoch, eeg_uv=eeg_uv, bad=still_over | bad)
