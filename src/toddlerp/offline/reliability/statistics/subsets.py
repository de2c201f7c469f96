"""Scores of random subsets of one child's trials, and of their halves."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, cast

import numpy as np

from toddlerp.erp.arrays import Floats, Indices
from toddlerp.erp.settings.analysis import ScoreName
from toddlerp.erp.sme import score_in_blocks
from toddlerp.offline.reliability.design import Drawing
from toddlerp.offline.reliability.study.series import Cell, Series, TrialSet

WHOLE, FIRST, SECOND = range(3)
_DRAWS_AT_ONCE = 100
_DRAWS_TO_EQUALISE = 50


def generator(seed: int, *names: str) -> np.random.Generator:
    """Draws that depend on what they are for, and not on the order of files or on workers."""
    digest = hashlib.sha256("\0".join(names).casefold().encode(errors="replace")).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16])])


def subset_scores(cell: Cell, series: Series, drawing: Drawing) -> dict[str, Floats]:
    """By score: (whole and halves, iterations, counts). NaN where the child has too few trials.

    One shuffle serves all the counts of an iteration: a count takes its first trials. Each term
    of a difference wave gives that many.
    """
    found = {}
    names = (*cell.visit, series.measure, series.condition)
    if series.trial_score in series.units:
        random = generator(drawing.seed, *names)
        first, *others = (_mean_scores(term, drawing, random) for term in cell.terms)
        found[series.trial_score] = sum(others, first)
    if scores := [score for score in series.units if score != series.trial_score]:
        random = generator(drawing.seed, *names, "waves")
        blocks = list(_wave_scores(cell, scores, drawing, random))
        found |= {score: np.concatenate([b[score] for b in blocks], axis=1) for score in scores}
    return found


def equal_count_scores(
    pair: Sequence[tuple[Cell, Series, dict[str, Floats]]], drawing: Drawing
) -> list[dict[str, Floats]]:
    """Two conditions' `subset_scores`, made fit to be compared with all trials.

    Noise bends every score but the mean, so the condition with more trials is cut to the other's
    count, and its score is the mean over draws.
    """
    n_trials, found = min(cell.n_trials for cell, _, _ in pair), []
    for cell, series, scores in pair:
        bent = {score: unit for score, unit in series.units.items() if score != series.trial_score}
        found.append(dict(scores))
        if bent and 0 < n_trials < cell.n_trials:
            fewer = replace(drawing, counts=(n_trials,), wave_iterations=_DRAWS_TO_EQUALISE)
            for score, drawn in subset_scores(cell, replace(series, units=bent), fewer).items():
                wholes = drawn[WHOLE, :, 0][~np.isnan(drawn[WHOLE, :, 0])]
                found[-1][score] = even = scores[score].copy()
                even[:, :, -1] = drawn[: len(even), :1, 0]
                # Whether there is a score at all, the first draw decides.
                even[WHOLE, :, -1] += wholes.mean() - wholes[0] if len(wholes) else 0
    return found


def equal_count_sds(singles: Sequence[Floats], random: np.random.Generator) -> list[float]:
    """Each set's SD at the smallest count, since an SD of few trials is too low."""
    n_trials = min(map(len, singles))
    if n_trials < 2:
        return [np.nan] * len(singles)
    drawn = (np.sort(each)[_shuffles(len(each), _DRAWS_TO_EQUALISE, random)] for each in singles)
    return [float(each[:, :n_trials].std(axis=1, ddof=1).mean()) for each in drawn]


def _shuffles(n_trials: int, iterations: int, random: np.random.Generator) -> Indices:
    """Sorting random keys that carry their index is several times faster than shuffling."""
    bits = max(n_trials - 1, 1).bit_length()
    kind: Any = np.uint32 if bits <= 10 else np.uint64  # so that ties are too rare to matter
    size = iterations * n_trials
    keys = random.bit_generator.random_raw(size if bits > 10 else (size + 1) // 2).view(kind)
    keys = keys[:size].reshape(iterations, n_trials)
    keys &= ~kind(2**bits - 1)
    keys |= np.arange(n_trials, dtype=kind)
    keys.sort(axis=1)
    keys &= kind(2**bits - 1)
    return cast(Indices, keys)


def _mean_scores(trials: TrialSet, drawing: Drawing, random: np.random.Generator) -> Floats:
    n_trials, shape = len(trials.values), (3, drawing.iterations, len(drawing.counts) + 1)
    if n_trials == 0:
        return np.full(shape, np.nan)
    values = trials.term.weight * trials.values
    if drawing.as_retest:
        sizes = _blocks(drawing.iterations)
        return np.concatenate(
            [_weights(trials, drawing, n, random) @ values for n in sizes], axis=1
        )
    # Sorted first, so that the order of a table's rows does not matter.
    shuffled = np.sort(values).take(_shuffles(n_trials, drawing.iterations, random))
    return shuffled @ _place_weights(n_trials, drawing.counts)


@lru_cache(maxsize=256)
def _place_weights(n_trials: int, counts: tuple[int, ...]) -> Floats:
    """(whole and halves, places in a shuffle, counts)."""
    weights = np.zeros((3, n_trials, len(counts) + 1))
    for column, n in enumerate((*counts, n_trials)):
        for row, (start, stop) in enumerate([(0, n), (0, n // 2), (n // 2, n)]):
            if start < stop and n <= n_trials:
                weights[row, start:stop, column] = 1 / (stop - start)
            else:
                weights[row, :, column] = np.nan
    return weights


def _weights(
    trials: TrialSet, drawing: Drawing, iterations: int, random: np.random.Generator
) -> Floats:
    """(whole and halves, iterations, counts, trials): each trial's weight in each average."""
    n_trials = len(trials.values)
    places = _shuffles(n_trials, iterations, random)
    if not drawing.as_retest:
        return _place_weights(n_trials, drawing.counts)[:, places].transpose(0, 1, 3, 2)
    kinds = np.zeros(n_trials, dtype=int) if trials.kinds is None else trials.kinds
    chosen = np.ones((iterations, len(drawing.counts) + 1, n_trials), dtype=bool)
    possible = np.ones(len(drawing.counts) + 1, dtype=bool)
    for kind in range(trials.n_kinds):
        own = kinds == kind
        quotas = (np.array(drawing.counts, dtype=int) + kind) // trials.n_kinds
        ranks = places[:, own].argsort(axis=1).argsort(axis=1)
        chosen[:, :-1, own] = ranks[:, None, :] < quotas[:, None]
        possible[:-1] &= quotas <= own.sum()
    chosen[:, ~possible] = False
    # Alternate trials of each kind, or else the halves would differ in their mix.
    of_kind = kinds == np.arange(trials.n_kinds)[:, None]
    turns = sum((chosen & own).cumsum(axis=2) * own for own in of_kind) + kinds
    odd = chosen & (turns % 2 == 1)
    members = np.array([chosen, odd, chosen & ~odd], dtype=float)
    n_of_kind = members @ of_kind.T
    with np.errstate(invalid="ignore"):
        weights: Floats = members / np.maximum(n_of_kind, 1)[..., kinds]
        weights /= weights.sum(axis=3, keepdims=True)
    return weights


def _wave_scores(
    cell: Cell, scores: Sequence[str], drawing: Drawing, random: np.random.Generator
) -> Iterator[dict[str, Floats]]:
    assert cell.scoring is not None
    for iterations in _blocks(drawing.wave_iterations):
        found = {
            score: np.full((3, iterations, len(drawing.counts) + 1), np.nan) for score in scores
        }
        if cell.n_trials:
            weights = [_weights(term, drawing, iterations, random) for term in cell.terms]
            wanted = ~np.isnan(sum(each[..., 0] for each in weights))
            # With all trials, every iteration has the same average, and the same alternate halves.
            same = slice(None) if drawing.as_retest else slice(1)
            wanted[same, 1:, -1] = False
            first, *others = (
                each[wanted] @ (term.term.weight * term.kept_uv)
                for each, term in zip(weights, cell.terms, strict=True)
            )
            waves_uv = sum(others, first)
            for score, values in found.items():
                values[wanted] = score_in_blocks(cast(ScoreName, score), waves_uv, cell.scoring)
                values[same, 1:, -1] = values[same, :1, -1]
        yield found


def _blocks(iterations: int) -> list[int]:
    return [min(_DRAWS_AT_ONCE, iterations - done) for done in range(0, iterations, _DRAWS_AT_ONCE)]
