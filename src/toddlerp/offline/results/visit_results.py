"""results.npz: what a study needs of one visit, so that its recordings need not be read again."""

import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from toddlerp.erp.scores import Scoring
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.erp.visit_scores import Row
from toddlerp.errors import UserError
from toddlerp.files.text import write_bytes
from toddlerp.offline.results.output_folder import FORMAT_VERSION, require_known_format


@dataclass
class VisitResults:
    """The small part of the file. Its arrays are named "<index>/average", "<index>/<term>/values",
    "…/adjusted", "…/codes" and "…/waves". The index is a measure and condition's, in `scorings`.
    """

    subject: str
    session: str
    fingerprint: str  # of the files and settings that it was made from
    settings: str  # the analysis, as JSON
    rate_hz: float
    simulated: bool
    drawn_faces: bool
    cleaned_elsewhere: bool
    delays_ms: list[float]
    mains_hz: list[float]
    n_trials: int
    bad_channels: list[str]
    notes: list[str]
    unread: list[str]
    scores: list[Row]
    attention: list[Row]
    files: list[str] = field(default_factory=list)  # written for it, from the output folder
    verdict: str = ""  # usable, doubtful or unusable; empty in the first release's results
    reasons: list[str] = field(default_factory=list)
    timing: dict[str, dict[str, Any]] = field(default_factory=dict)  # `Timing`, by run
    intervals: list[dict[str, Any]] = field(default_factory=list)  # `Interval`, with its run
    facts: dict[str, Any] = field(default_factory=dict)  # see `visit_facts`
    interpolated: dict[str, int] = field(default_factory=dict)  # trials, by channel

    @cached_property
    def analysis(self) -> Analysis:
        return Analysis.model_validate_json(self.settings)

    @cached_property
    def scorings(self) -> dict[tuple[str, str], tuple[int, str, Scoring]]:
        """By measure and condition: the index of its arrays, its part, and how it is scored."""
        keyed = [
            ((measure.name, condition), name, Scoring(grid, measure, part.epoch.baseline_ms))
            for name, part in self.analysis.all_parts.items()
            for grid in [part.grid(self.rate_hz)]
            for measure in part.measures
            for condition in measure.conditions
        ]
        return {key: (index, name, scoring) for index, (key, name, scoring) in enumerate(keyed)}

    @property
    def attended_share(self) -> float | None:
        """Of the trials that showed a picture."""
        shares = [row["attended_share"] for row in self.attention if row["condition"] == "all"]
        return float(shares[0] or 0) if shares else None

    def save(self, path: Path, arrays: dict[str, NDArray[Any]], trials: list[Row]) -> None:
        summary = {"format_version": FORMAT_VERSION, **asdict(self)}
        content = io.BytesIO()
        texts: dict[str, Any] = {"summary": _packed(summary), "trials": _packed(trials)}
        texts.update(arrays)
        np.savez(content, **texts)
        write_bytes(path, content.getvalue())

    @classmethod
    def load(cls, path: Path) -> Self:
        with stored_arrays(path) as stored:
            summary = json.loads(stored["summary"].tobytes())
            require_known_format(summary, path)
            return cls(
                **{each.name: summary[each.name] for each in fields(cls) if each.name in summary}
            )


def stored_trials(path: Path) -> list[Row]:
    with stored_arrays(path) as stored:
        return list(json.loads(stored["trials"].tobytes()))


@contextmanager
def stored_arrays(path: Path) -> Iterator[Any]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            yield stored
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise UserError(
            f"{path} is missing or damaged ({error}). Delete it, and run `toddlerp analyze` again."
        ) from error


def _packed(value: object) -> NDArray[np.uint8]:
    return np.frombuffer(json.dumps(value).encode("ascii"), dtype=np.uint8)
