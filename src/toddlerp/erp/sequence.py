"""Choosing trials by the stimuli that came before them."""

from collections import Counter

from toddlerp.erp.settings.analysis import Part
from toddlerp.erp.settings.sections import SequenceRule


class StimulusOrder:
    """Follows one run's markers for one part of an analysis.

    A stimulus is a marker of one of the part's conditions, or one that a rule names. One that a
    rule turns down is no trial at all, so it does not count as rejected.
    """

    def __init__(self, part: Part) -> None:
        self._part, self._codes = part, part.codes
        named = (code for r in part.sequence for code in (*(r.after or ()), *(r.not_after or ())))
        self._stimuli = part.codes.union(named)
        self._before: list[str] = []
        self._n_shown: Counter[str] = Counter()

    def admits(self, code: str) -> bool:
        """Take note of the next marker, and say whether it starts a trial."""
        if code not in self._stimuli:
            return False
        rules = [r for r in self._part.sequence if code in self._part.conditions[r.condition]]
        is_trial = code in self._codes and all(map(self._allows, rules))
        self._before.append(code)
        self._n_shown[code] += 1
        return is_trial

    def _allows(self, rule: SequenceRule) -> bool:
        recent = self._before[-rule.within :]
        n_earlier = sum(self._n_shown[code] for code in self._part.conditions[rule.condition])
        return (
            n_earlier >= rule.skip_first
            and (not rule.after or sum(code in rule.after for code in recent) == rule.within)
            and not any(code in (rule.not_after or ()) for code in recent)
        )
