"""The ridge regression of a score on what came before it, fitted to one visit's pseudo-trials."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from toddlerp.erp.adjustment.practice import N_FOLDS, STEP_S, Block
from toddlerp.erp.adjustment.predictors import N_OTHERS
from toddlerp.erp.arrays import Floats

LEAST_S = 30
# Each is worth so many pseudo-trials in which a predictor varies and the score does not.
_OWN_PENALTY, _OTHERS_PENALTY = 10, 1000
_N_OF_OTHERS = 13  # the predictors of the last 1.3 s


@dataclass(frozen=True)
class Derivation:
    """A measure as a weighted sum of a part's channel sets, less one that is its reference."""

    measure: str
    weights: tuple[float, ...]
    reference: int | None
    limit_uv: float

    def design(self, predictors: Floats) -> Floats:
        """(trials, columns): the measure's own past, then the other channels'. NaN is unknown."""
        used = np.flatnonzero(self.weights)
        own = np.take(self.weights, used) @ predictors[:, used]
        others = predictors[:, -N_OTHERS:, :_N_OF_OTHERS]
        if self.reference is not None:
            others = others - predictors[:, [self.reference], :_N_OF_OTHERS]
        # An artefact is no guide to what follows it, and must not become a huge correction.
        own = np.clip(own, -2 * self.limit_uv, 2 * self.limit_uv)
        others = np.clip(others, -self.limit_uv, self.limit_uv)
        return np.hstack([own, others.reshape(len(others), -1)])


def centred(design: Floats) -> Floats:
    """Each column less its mean. An unknown value is taken to be the mean."""
    is_known = np.isfinite(design)
    means = design.sum(axis=0, where=is_known) / np.maximum(is_known.sum(axis=0), 1)
    return np.where(is_known, design - means, 0)


@lru_cache(maxsize=16)
def fold_weights(blocks: tuple[Block, ...], derivation: Derivation) -> Floats | None:
    """(folds, columns), each fitted without that fold's EEG. None if too little is clean.

    Weights that had seen a trial would take a share of its response for noise, and their own
    error would not show in the spread of the adjusted trials.
    """
    if not blocks:
        return None
    used = np.flatnonzero(derivation.weights)
    passed = np.concatenate([block.passed[:, used].all(axis=1) for block in blocks])
    if passed.sum() * STEP_S < LEAST_S:
        return None
    sets_uv = np.concatenate([block.scores_uv[derivation.measure][:, used] for block in blocks])
    scores_uv = sets_uv[passed] @ np.take(derivation.weights, used)
    predictors = np.concatenate([block.predictors for block in blocks])[passed]
    table = centred(np.c_[derivation.design(predictors), scores_uv])
    folds = np.concatenate([np.full(len(b.passed), b.number % N_FOLDS) for b in blocks])[passed]
    products = np.array([own.T @ own for fold in range(N_FOLDS) for own in [table[folds == fold]]])
    whole = products.sum(axis=0)

    own, others = np.split(np.diag(whole)[:-1] / len(table), [predictors.shape[2]])
    others = others.reshape(N_OTHERS, -1)
    # The level is left out of the means, since drift can make it far larger than the rest.
    own[1:], others[:, 1:] = own[1:].mean(), others[:, 1:].mean(axis=1, keepdims=True)
    penalties = np.r_[_OWN_PENALTY * own, _OTHERS_PENALTY * others.ravel()] + 1e-6
    rest = whole - products
    return np.linalg.solve(rest[:, :-1, :-1] + np.diag(penalties), rest[:, :-1, -1:])[..., 0]
