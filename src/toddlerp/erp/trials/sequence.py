"""Choosing trials by the stimuli that came before them."""

from collections.abc import Collection

from toddlerp.erp.settings.analysis import Part
from toddlerp.erp.settings.sections import SequenceRule


class StimulusOrder:
    """Follows one run's markers for one part of an analysis.

    A stimulus is a marker of one of the part's conditions, or one that a rule names. One that a
    rule turns down is no trial at all, so it does not count as rejected.
    """

    def __init__(self, part: Part) -> None:
        self._rules = [(rule, part.conditions[rule.condition]) for rule in part.sequence]
        named = (code for r in part.sequence for code in (*(r.after or ()), *(r.not_after or ())))
        self._stimuli = part.codes.union(named)
        self._before: list[frozenset[str]] = []
        self._n_shown = dict.fromkeys(part.sequence, 0)

    def allows(self, codes: Collection[str]) -> bool:
        """Take note of the next marker, by all its codes, and say whether no rule turns it down."""
        if not (self._rules and (own := self._stimuli.intersection(codes))):
            return True
        rules = [rule for rule, its_codes in self._rules if own.intersection(its_codes)]
        is_allowed = all(map(self._is_met, rules))
        self._before.append(own)
        self._n_shown |= {rule: self._n_shown[rule] + 1 for rule in rules}
        return is_allowed

    def _is_met(self, rule: SequenceRule) -> bool:
        recent = self._before[-rule.within :]
        n_wanted, n_unwanted = (
            sum(not codes.isdisjoint(listed or ()) for codes in recent)
            for listed in (rule.after, rule.not_after)
        )
        follows = not rule.after or n_wanted == rule.within
        return self._n_shown[rule] >= rule.skip_first and follows and not n_unwanted
