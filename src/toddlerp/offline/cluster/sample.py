"""What a test runs on: one map a child on each side, with its t and Cohen's d."""

from dataclasses import dataclass

import numpy as np

from toddlerp.erp.arrays import Floats


@dataclass(frozen=True)
class Sample:
    """``a`` and ``b`` are (children, channels, points). If paired, their rows match."""

    a: Floats
    b: Floats
    paired: bool

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.a) - 1 if self.paired else len(self.a) + len(self.b) - 2

    def d_map(self) -> Floats:
        return cohens_d(self.a, self.b, self.paired)

    def waves_at(self, channel: int) -> list[tuple[Floats, Floats]]:
        """Each side's mean at a channel, with its standard error."""
        sides = (side[:, channel] for side in (self.a, self.b))
        return [(w.mean(axis=0), w.std(axis=0, ddof=1) / np.sqrt(len(w))) for w in sides]

    def t_map(self) -> Floats:
        """Paired t, or Welch's between groups. NaN where there is no d."""
        d = self.d_map()
        if self.paired:
            return d * float(np.sqrt(len(self.a)))
        variance = sum(side.var(axis=0, ddof=1) / len(side) for side in (self.a, self.b))
        difference = self.a.mean(axis=0) - self.b.mean(axis=0)
        return np.asarray(difference / np.sqrt(np.where(np.isnan(d), np.nan, variance)))


def cohens_d(a: Floats, b: Floats, paired: bool) -> Floats:
    """A minus B along the first axis: d_z if paired, else over the pooled SD.

    Where children do not vary there is no d, and the result is NaN.
    """
    if paired:
        sd = (a - b).std(axis=0, ddof=1)
    else:
        squares = len(a) * a.var(axis=0) + len(b) * b.var(axis=0)
        sd = np.sqrt(squares / (len(a) + len(b) - 2))
    difference = a.mean(axis=0) - b.mean(axis=0)
    varies = sd > 1e-9 * np.abs(difference)  # a constant's SD is rounding error, not zero
    return np.asarray(difference / np.where(varies, sd, np.nan))
