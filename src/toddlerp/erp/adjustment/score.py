"""A condition's adjusted trials, and their mean with its SME."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from toddlerp.erp.adjustment.order import Order
from toddlerp.erp.adjustment.practice import Practice
from toddlerp.erp.adjustment.weights import LEAST_S, Derivation, centred, fold_weights
from toddlerp.erp.arrays import Floats
from toddlerp.erp.condition_scores import ConditionScores
from toddlerp.erp.settings.analysis import Measure, Part
from toddlerp.erp.settings.sections import ADJUSTED
from toddlerp.erp.sme import DEPENDABLE_TRIALS, Estimate
from toddlerp.erp.trials.trial import Trial, Verdict

PROVISIONAL = "provisional: the weights are still settling"
NO_GAIN = "less precise here than the plain mean amplitude"
_IMBALANCE_Z = 4.5
Sides = tuple[int, int] | None


class _NotAdjustedError(Exception):
    pass


class Adjuster:
    """Adjusts one part's conditions. ``judged`` gives a measure's verdict on each of ``trials``."""

    def __init__(
        self,
        part: Part,
        trials: Sequence[Trial],
        judged: Callable[[Measure, Sides], Sequence[Verdict]],
    ) -> None:
        self._part, self._trials, self._judged = part, trials, judged
        self._predictions: dict[tuple[str, Sides], tuple[Floats, list[Trial]]] = {}

    def adjusted(self, result: ConditionScores) -> ConditionScores:
        """The result with its adjusted score, or with the reason why there is none."""
        try:
            values = self._values(result)
            estimate = self._estimate(result, values)
        except _NotAdjustedError as reason:
            values, estimate = (), Estimate(ADJUSTED, None, None, str(reason), "analytic")
        found = {each.score: each for each in (*result.estimates, estimate)}
        estimates = tuple(found[score] for score in result.measure.visit_scores)
        return replace(result, estimates=estimates, adjusted_values=values)

    @cached_property
    def _order(self) -> Order:
        return Order(self._trials, self._part)

    @cached_property
    def _practices(self) -> list[Practice]:
        lead_ups = (trial.epoch.lead_up for trial in self._trials if trial.epoch)
        return list(dict.fromkeys(lead_up.practice for lead_up in lead_ups if lead_up))

    def _values(self, result: ConditionScores) -> tuple[Floats, ...]:
        """Each term's kept trials, adjusted. They are independent, as plain trials are.

        The centre, which is the mean prediction of all the task's trials, has an error of its
        own. So those trials are dealt out among the condition's, and each of these carries its
        share. Any SD, subset or split half of them then includes that error.
        """
        measure, terms = result.measure, [each.term for each in result.terms]
        if empty := [each.term.condition for each in result.terms if not len(each.values)]:
            raise _NotAdjustedError("no trial kept" + f" in {empty[0]}" * (len(terms) > 1))
        self._require_fit_design(result)
        trials, codes = self._predicted(measure, terms[0].sides)[1], self._part.conditions
        owns = [np.array([t.is_in(codes[term.condition]) for t in trials]) for term in terms]
        predicted = [self._predicted(measure, term.sides)[0] for term in terms]
        centre = np.sum([t.weight * p for t, p in zip(terms, predicted, strict=True)], axis=0)
        carriers = np.flatnonzero(np.any(owns, axis=0))
        others = np.flatnonzero(~np.any(owns, axis=0))
        shares = centre / len(centre)
        np.add.at(
            shares, carriers[np.arange(len(others)) * len(carriers) // len(others)], shares[others]
        )
        for own, each in zip(owns, predicted, strict=True):
            _require_balance(each[own], each[(np.any(owns, axis=0) | (len(owns) == 1)) & ~own])
        return tuple(
            kept.values - each[own] + shares[own] * own.sum() / kept.term.weight
            for kept, own, each in zip(result.terms, owns, predicted, strict=True)
        )

    def _require_fit_design(self, result: ConditionScores) -> None:
        if result.measure.span[0] < 0:
            raise _NotAdjustedError("not adjusted: the window begins before the onset")
        if not self._practices:
            raise _NotAdjustedError("not adjusted: ready-cut epochs lack the EEG between trials")
        first, *second = (each.term for each in result.terms)
        # In a plain difference the centre cancels, so the task's other trials do not matter.
        pairs = [(first.condition, each.condition) for each in second]
        alone = [(term.condition, None) for term in (first, *second) if not second or term.sides]
        for condition, against in (*pairs, *alone):
            if objection := self._order.objection(condition, against):
                raise _NotAdjustedError(f"not adjusted: {objection}")

    def _predicted(self, measure: Measure, sides: Sides) -> tuple[Floats, list[Trial]]:
        """The predictions, about their mean, for all of the task's kept trials; and those."""
        if (measure.name, sides) in self._predictions:
            return self._predictions[measure.name, sides]
        kept = [verdict for verdict in self._judged(measure, sides) if verdict.kept]
        blocks = tuple(block for practice in self._practices for block in practice.blocks)
        predicted_uv, n_fitted = np.zeros(len(kept)), 0
        for fell_back in {verdict.fell_back for verdict in kept}:
            lead_ups = {
                index: lead_up
                for index, verdict in enumerate(kept)
                if verdict.fell_back == fell_back and verdict.trial.epoch
                if (lead_up := verdict.trial.epoch.lead_up) and lead_up.predictors is not None
            }
            derivation = self._derivation(measure, sides, fell_back)
            if lead_ups and (weights := fold_weights(blocks, derivation)) is not None:
                predictors = np.array([each.predictors for each in lead_ups.values()])
                design = centred(derivation.design(predictors))
                own_uv = (design * weights[[each.fold for each in lead_ups.values()]]).sum(axis=1)
                predicted_uv[list(lead_ups)] = own_uv - own_uv.mean()
                n_fitted += len(lead_ups)
        if n_fitted < len(kept) / 2:
            raise _NotAdjustedError(
                f"not adjusted: too little EEG, since the weights need {LEAST_S} s that are clean"
            )
        found = predicted_uv, [verdict.trial for verdict in kept]
        return self._predictions.setdefault((measure.name, sides), found)

    def _derivation(self, measure: Measure, sides: Sides, fell_back: bool) -> Derivation:
        sets, reference = self._practices[0].signals.sets, self._part.reference
        weights, index = np.zeros(len(sets)), None
        for names, weight in measure.sides(sides):
            weights[sets.index(names)] += weight
        if reference:
            index = sets.index((fell_back and reference.fallback) or reference.channels)
            weights[index] -= weights.sum()
        return Derivation(measure.name, tuple(weights), index, self._part.artifacts.max_abs_uv)

    def _estimate(self, result: ConditionScores, values: Sequence[Floats]) -> Estimate:
        weights = np.array([each.term.weight for each in result.terms])
        value = float(weights @ [each.mean() for each in values])
        if (n_trials := min(map(len, values))) == 1:
            return Estimate(ADJUSTED, value, None, "one trial gives no SME", "analytic")

        def sme_of(terms: Sequence[Floats]) -> float:
            return float(np.sqrt(weights**2 @ [each.var(ddof=1) / len(each) for each in terms]))

        notes = {
            PROVISIONAL: not all(practice.is_final for practice in self._practices),
            f"SME not yet dependable: under {DEPENDABLE_TRIALS} trials": n_trials
            < DEPENDABLE_TRIALS,
            NO_GAIN: sme_of(values) > sme_of([each.values for each in result.terms]),
        }
        note = "; ".join(text for text, applies in notes.items() if applies)
        return Estimate(ADJUSTED, value, sme_of(values), note, "analytic")


def _require_balance(own_uv: Floats, others_uv: Floats) -> None:
    """Markers cannot show a response that an earlier filter has smeared back before its onset."""
    if min(len(own_uv), len(others_uv)) < DEPENDABLE_TRIALS:
        return
    variance = sum(each.var(ddof=1) / len(each) for each in (own_uv, others_uv))
    if abs(own_uv.mean() - others_uv.mean()) > _IMBALANCE_Z * np.sqrt(variance) + 1e-6:
        raise _NotAdjustedError(
            "not adjusted: the conditions differ before their onset, as they do with late "
            "markers, a cue, or a file that was already filtered both ways"
        )
