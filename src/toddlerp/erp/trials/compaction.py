"""Keeping a dense net's settled trials small enough for an hour of monitoring.

Channels that every measure treats alike are summed. A sum can be used whole or not at all, so
a channel that may yet be declared bad for the visit is kept apart. If one that was summed is
declared bad after all, `VisitScores.summed_but_bad` names it, and the file must be run again.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from toddlerp.erp.settings.analysis import Part
from toddlerp.erp.trials.channel_rows import ChannelRows
from toddlerp.erp.trials.cleaning import CleanEpoch
from toddlerp.erp.trials.trial import LEAST_TRIALS_TO_CONDEMN
from toddlerp.erp.trials.whole_head import ready_made

_SUSPECT_SHARE = 0.5
_MOST_SUSPECTS = 8
_LEAST_CHANNELS = 9  # fewer are not worth the risk of a second reading


class Compactor:
    """Compacts one part's epochs as they settle. ``apart`` are labels never to sum."""

    def __init__(self, part: Part, channels: ChannelRows, apart: Collection[str]) -> None:
        self._is_needed = not part.segments and len(channels.labels) >= _LEAST_CHANNELS
        self._is_needed &= not part.artifacts.interpolate  # splines weigh each channel apart
        self._apart = frozenset(apart)
        self._is_average = part.reference is not None and part.reference.is_average
        self._row_of = {label: row for row, label in enumerate(channels.labels)}
        self._times_bad: Counter[str] = Counter()
        self._n_trials = 0
        sets = [names[side::2] for names in _lateral(part) for side in (0, 1)]
        sets += [measure.channels for measure in part.measures]
        if part.reference:
            sets += [part.reference.channels, part.reference.fallback or ()]
        rows = np.arange(len(channels.labels))
        memberships = [np.isin(rows, channels.rows(names)) for names in sets]
        memberships.append(rows == channels.flat_by_design if not part.reference else rows < 0)
        self._kinds = np.unique(memberships, axis=1, return_inverse=True)[1].ravel()

    def compacted(self, epoch: CleanEpoch) -> CleanEpoch:
        self._n_trials += 1
        self._times_bad.update(epoch.bad.keys())
        if not self._is_needed or self._n_trials <= LEAST_TRIALS_TO_CONDEMN:
            return epoch
        worst = self._times_bad.most_common(len(epoch.bad) + _MOST_SUSPECTS)
        suspects = [c for c, n in worst if n >= _SUSPECT_SHARE * self._n_trials]
        suspects = [label for label in suspects if label not in epoch.bad][:_MOST_SUSPECTS]
        kinds = self._kinds.copy()
        apart = sorted(self._apart.union(suspects).intersection(self._row_of) - epoch.bad.keys())
        for label in apart:
            kinds[self._row_of[label]] = len(kinds) + self._row_of[label]
        good = np.ones(len(kinds), dtype=bool)
        good[[self._row_of[label] for label in epoch.bad]] = False
        present, sums = np.unique(kinds[good], return_inverse=True)
        sum_of_row = np.full(len(kinds), -1, dtype=np.int16)
        sum_of_row[good] = sums
        members = (sums == np.arange(len(present))[:, None]).astype(np.float64)
        if self._is_average:  # its weights differ from channel to channel, so it has its own rows
            heads = ready_made(epoch.channels, frozenset(epoch.bad), apart)
            members = np.vstack([members, heads[:, good]])
        eeg_uv = members @ epoch.eeg_uv[good]
        return replace(epoch, eeg_uv=eeg_uv, sum_of_row=sum_of_row, apart=tuple(apart))


def _lateral(part: Part) -> list[tuple[str, ...]]:
    return [m.channels for m in part.measures if any(part.terms(c)[0].sides for c in m.conditions)]
