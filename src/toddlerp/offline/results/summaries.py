"""Each score over a study's visits."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

ScoreKey = tuple[str, str, str]  # measure, condition and score


class Summary(NamedTuple):
    unit: str
    n_visits: int  # that have the score
    mean_kept: float
    fewest_kept: int
    most_kept: int
    mean: float
    sd: float
    rms_sme: float


def summaries(rows: Iterable[Mapping[str, Any]]) -> dict[ScoreKey, Summary]:
    """From rows with the columns of scores.csv, in their order."""
    columns = ["measure", "condition", "score", "unit", "n_kept", "value", "sme"]
    table = pd.DataFrame(list(rows), columns=columns).astype({"value": float, "sme": float})
    return {
        (str(measure), str(condition), str(score)): Summary(
            own.unit.iloc[0],
            own.value.count(),
            own.n_kept.mean(),
            own.n_kept.min(),
            own.n_kept.max(),
            own.value.mean(),
            own.value.std(),
            (own.sme**2).mean() ** 0.5,
        )
        for (measure, condition, score), own in table.groupby(columns[:3], sort=False)
    }
