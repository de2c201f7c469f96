"""Analyses that differ from the baseline in one setting."""

from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import ValidationError

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.errors import UserError
from toddlerp.files.settings import explain


def variants_of(
    base: Analysis,
    limits_uv: Sequence[float],
    bands_hz: Sequence[tuple[float, float]],
    references: Sequence[str],
) -> Iterator[tuple[str, Analysis]]:
    for limit_uv in limits_uv:
        yield _changed(base, f"threshold {limit_uv:g} uV", "artifacts", {"max_abs_uv": limit_uv})
    for low_hz, high_hz in bands_hz:
        yield _changed(
            base, f"band {low_hz:g}-{high_hz:g} Hz", "filter", {"band_hz": (low_hz, high_hz)}
        )
    for text in references:
        channels = {"channels": [name.strip() for name in text.split(",")], "fallback": None}
        yield _changed(base, f"reference {text}", "reference", None if text == "none" else channels)


def _changed(
    base: Analysis, name: str, section: str, keys: dict[str, Any] | None
) -> tuple[str, Analysis]:
    table = base.model_dump()
    parts = list(table["parts"].values()) or [table]
    if section == "filter":  # an ERP's band is not meant for rest
        parts = [part for part in parts if not part["segments"]] or parts
    for part in parts:
        part[section] = keys and (part[section] or {}) | keys
    try:
        return name, Analysis.model_validate(table)
    except ValidationError as error:
        raise UserError(f"In the variant '{name}': {explain(error, Analysis)}") from error
