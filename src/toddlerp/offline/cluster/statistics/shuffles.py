"""The t maps that a sample could have given if its two sides did not differ.

A shuffle is a row with an entry a child, so a block of maps is one matrix product.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.offline.cluster.sample import Sample

_TINY = 1e-300


class Shuffles(Protocol):
    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """(count, children)."""

    def t(self, shuffles: Floats) -> Floats:
        """(shuffles, places)."""


def shuffles_for(sample: Sample) -> list[Shuffles]:
    """The ways of shuffling that a finding must survive.

    Exchanging children is exact if the groups are alike. It is not if one is the
    noisier, and then flipping each child within its own group is the safer.
    """
    has_t = ~np.isnan(sample.t_map())

    def flat(side: Floats) -> Floats:
        """Places with no t become zeros, which no shuffle can bring into a cluster."""
        return np.pad(np.where(has_t, side, 0), [(0, 0), (0, 0), (0, 1)]).reshape(len(side), -1)

    if sample.paired:
        return [Flips.of(flat(sample.a - sample.b))]
    maps, n_a = flat(np.concatenate([sample.a, sample.b])), len(sample.a)
    maps -= maps.mean(axis=0)
    return [Exchanges(maps, maps**2, (maps**2).sum(axis=0), n_a), GroupFlips.of(maps, n_a)]


def _signs(count: int, n_children: int, random: np.random.Generator) -> Floats:
    return random.choice([-1.0, 1.0], (count, n_children))


def _welch(
    sums: tuple[Floats, Floats], squares: tuple[Floats, Floats], n_a: int, n_b: int
) -> Floats:
    """From each side's sum and sum of squares."""
    a, b = sums[0] / n_a, sums[1] / n_b
    variance = (squares[0] / n_a - a * a) / (n_a - 1) + (squares[1] / n_b - b * b) / (n_b - 1)
    t: Floats = (a - b) / np.sqrt(np.maximum(variance, _TINY))
    return t


@dataclass(frozen=True)
class Flips:
    """Paired: each child's difference keeps its sign or changes it."""

    scaled: Floats  # so that each place's squares, which no flip changes, add up to 1 / children

    @classmethod
    def of(cls, differences: Floats) -> "Flips":
        squares = len(differences) * (differences**2).sum(axis=0)
        return cls(differences / np.sqrt(np.maximum(squares, _TINY)))

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Never the data or their mirror image, which would only raise the least p."""
        flips = _signs(count, n := len(self.scaled), random)
        while (alike := np.abs(flips.sum(axis=1)) == n).any():
            flips[alike] = _signs(alike.sum(), n, random)
        return flips

    def all_but_the_data(self) -> Floats:
        n = len(self.scaled)
        return np.where(np.arange(1, 2**n)[:, None] >> np.arange(n) & 1, -1.0, 1.0)

    def t(self, shuffles: Floats) -> Floats:
        r: Floats = shuffles @ self.scaled
        error = np.maximum(1 - r * r, _TINY)
        error /= len(self.scaled) - 1
        r /= np.sqrt(error, out=error)
        return r


@dataclass(frozen=True)
class Exchanges:
    """Groups: children change sides. A shuffle marks those of the first."""

    centred: Floats
    squares: Floats
    all_squares: Floats
    n_a: int

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        in_a = np.arange(len(self.centred)) < self.n_a
        return random.permuted(np.tile(in_a.astype(float), (count, 1)), axis=1)

    def t(self, shuffles: Floats) -> Floats:
        total, squares = shuffles @ self.centred, shuffles @ self.squares
        n_b = len(self.centred) - self.n_a
        return _welch((total, -total), (squares, self.all_squares - squares), self.n_a, n_b)


@dataclass(frozen=True)
class GroupFlips:
    """Groups: a wild bootstrap. Each child stays on its side, and flips about the common mean."""

    sides: tuple[Floats, Floats]
    squares: tuple[Floats, Floats]

    @classmethod
    def of(cls, centred: Floats, n_a: int) -> "GroupFlips":
        a, b = centred[:n_a], centred[n_a:]
        return cls((a, b), ((a**2).sum(axis=0), (b**2).sum(axis=0)))

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        return _signs(count, sum(map(len, self.sides)), random)

    def t(self, shuffles: Floats) -> Floats:
        a, b = self.sides
        sums = shuffles[:, : len(a)] @ a, shuffles[:, len(a) :] @ b
        return _welch(sums, self.squares, len(a), len(b))
