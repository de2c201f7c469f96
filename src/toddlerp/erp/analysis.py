"""Analysis settings: what is measured."""

from contextlib import suppress
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from toddlerp.errors import did_you_mean, listing
from toddlerp.settings_model import (
    Count,
    Distinct,
    Name,
    Names,
    Number,
    Positive,
    Section,
    SettingsFile,
    Span,
)

ScoreName = Literal["mean_amplitude", "peak_amplitude", "peak_latency", "area_latency"]


def marker_code(value: object) -> str:
    """One spelling for a code, so that 310, 310.0 and " 310" are the same marker."""
    text = str(value).strip()
    whole, _, fraction = text.partition(".")
    if whole.lstrip("+-").isdecimal() and not fraction.strip("0"):
        with suppress(ValueError):
            return str(int(whole))
    return text


def _code_setting(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError("a marker code is a number or a text")
    return marker_code(value)


Codes = Annotated[tuple[Annotated[str, BeforeValidator(_code_setting)], ...], Field(min_length=1)]


class Epoch(Section):
    window_ms: Span = (-100, 600)
    baseline_ms: Span = (-100, 0)
    marker_delay_ms: Number = 0


class Filter(Section):
    band_hz: Span = (0.1, 40)
    mains_hz: Positive | None = None

    @model_validator(mode="after")
    def _has_a_high_pass(self) -> Self:
        if self.band_hz[0] <= 0:
            raise ValueError("band_hz must start above 0, as in [0.1, 40]")
        return self


class Artifacts(Section):
    max_abs_uv: Positive = 150


class Reference(Section):
    channels: Names
    fallback: Names | None = None


class Bootstrap(Section):
    draws: Annotated[Count, Field(ge=100, le=100_000)] = 1000
    seed: Count = 0


class Measure(Section):
    name: Name
    conditions: Names
    channels: Names
    window_ms: Span
    polarity: Literal["positive", "negative"] | None = None
    scores: Annotated[tuple[ScoreName, ...], Distinct] = ("mean_amplitude",)

    @model_validator(mode="after")
    def _has_polarity_where_needed(self) -> Self:
        if self.polarity is None and self.scores != ("mean_amplitude",):
            raise ValueError('peaks and latencies need polarity = "positive" or "negative"')
        return self


class Analysis(SettingsFile):
    conditions: Annotated[dict[Name, Codes], Field(min_length=1)]
    epoch: Epoch = Epoch()
    filter: Filter = Filter()
    artifacts: Artifacts = Artifacts()
    reference: Reference | None = None
    bootstrap: Bootstrap = Bootstrap()
    measures: Annotated[tuple[Measure, ...], Field(min_length=1)]

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that must be cleaned, in the order of a cleaned epoch's rows."""
        names = [name for measure in self.measures for name in measure.channels]
        if self.reference:
            names += [*self.reference.channels, *(self.reference.fallback or ())]
        return tuple(dict.fromkeys(names))

    @property
    def codes(self) -> frozenset[str]:
        """The markers that start a trial."""
        return frozenset(code for codes in self.conditions.values() for code in codes)

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        self._require_inside_epoch("epoch.baseline_ms", self.epoch.baseline_ms)
        names = [measure.name for measure in self.measures]
        for measure in self.measures:
            if names.count(measure.name) > 1:
                raise ValueError(f"two measures are named '{measure.name}'; rename one")
            self._require_inside_epoch(f"window_ms of '{measure.name}'", measure.window_ms)
            for condition in measure.conditions:
                if condition not in self.conditions:
                    raise ValueError(
                        f"measure '{measure.name}' uses the condition '{condition}', but "
                        f"[conditions] has only: {listing(self.conditions)}."
                        + did_you_mean(condition, self.conditions)
                    )
        return self

    def _require_inside_epoch(self, what: str, span_ms: tuple[float, float]) -> None:
        start_ms, end_ms = self.epoch.window_ms
        if span_ms[0] < start_ms or span_ms[1] > end_ms:
            raise ValueError(
                f"{what} is [{span_ms[0]:g}, {span_ms[1]:g}], but must lie inside "
                f"epoch.window_ms, [{start_ms:g}, {end_ms:g}]"
            )
