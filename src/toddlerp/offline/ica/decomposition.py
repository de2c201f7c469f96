"""ica.json: a visit's independent components, and which of them to remove."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, model_validator

from toddlerp.erp.arrays import Floats
from toddlerp.erp.settings.sections import Ica
from toddlerp.errors import listing
from toddlerp.files.records import read_record

ICA = "ica.json"


class Component(BaseModel):
    map_uv: list[float]  # at each channel, for a course whose SD is 1
    spectrum_db: list[float]
    variance_share: float
    eye: Literal["", "blinks", "sideways"] = ""  # what it is proposed as
    eye_correlation: float = 0


class Decomposition(BaseModel):
    """The numbers themselves are stored, so a decision holds under any later version of MNE."""

    format_version: Literal[1] = 1
    settings: Ica
    runs: list[str]
    cap: list[str]  # all of the recording's labels, which say where each channel is
    channels: list[str]
    left_out: list[str]  # scalp channels that were too bad to fit
    fitted_s: float
    rank: int
    floor_uv2: float  # a direction with less variance is no signal
    covariance_uv2: list[list[float]]
    frequencies_hz: list[float]
    components: list[Component]
    removed: list[int]  # counted from 1
    decided_by: str = ""  # empty while ``removed`` is only the proposal
    decided_on: str = ""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        rows = [*self.covariance_uv2, *(component.map_uv for component in self.components)]
        if {len(self.covariance_uv2), *map(len, rows)} != {len(self.channels)}:
            raise ValueError("its maps do not match its channels")
        if not set(self.removed) <= set(range(1, len(self.components) + 1)):
            raise ValueError(f"'removed' must list components from 1 to {len(self.components)}")
        return self

    @classmethod
    def stored(cls, path: Path) -> Self | None:
        return read_record(path, cls)

    @cached_property
    def maps_uv(self) -> Floats:
        """(channels, components)"""
        return np.array([component.map_uv for component in self.components]).T

    @cached_property
    def _covariance_uv2(self) -> Floats:
        return np.array(self.covariance_uv2)

    def unmixing(self, used: Sequence[int]) -> Floats:
        """(components, used): the best estimate of each course from these channels alone.

        From all of them it is ICA's own unmixing matrix.
        """
        variances, axes = np.linalg.eigh(self._covariance_uv2[np.ix_(used, used)])
        variances, axes = variances[variances > self.floor_uv2], axes[:, variances > self.floor_uv2]
        weights: Floats = self.maps_uv[list(used)].T @ (axes / variances) @ axes.T
        return weights

    @property
    def sentence(self) -> str:
        """For a report."""
        kinds = [f"{n} ({self.components[n - 1].eye or 'not proposed'})" for n in self.removed]
        chosen = (
            f"They were chosen in review by {self.decided_by}."
            if self.decided_by
            else "They are the automatic proposal, which nobody has reviewed."
        )
        left_out = f" Too bad to fit, and so not used: {listing(self.left_out)}."
        return (
            f"ICA ({len(self.components)} components of {len(self.channels)} channels, rank "
            f"{self.rank}, {self.fitted_s:.0f} s) removed these components: {listing(kinds)}. "
            f"{chosen}{left_out * bool(self.left_out)} The figures shown live were provisional, "
            "since they had no ICA."
        )
