"""Analysis settings: what is measured."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from toddlerp.erp.epoch_grid import EpochGrid
from toddlerp.erp.settings.marker_codes import Codes, marker_code
from toddlerp.erp.settings.sections import (
    ADJUSTED,
    ALL,
    Artifacts,
    Bootstrap,
    Difference,
    Epoch,
    Filter,
    Ica,
    Measure,
    Reference,
    ScoreName,
    Segments,
    SequenceRule,
    Target,
    Term,
)
from toddlerp.errors import did_you_mean, listing
from toddlerp.settings_model import Name, Names, Section, SettingsFile

__all__ = [
    "Analysis",
    "Bootstrap",
    "Codes",
    "Measure",
    "Part",
    "ScoreName",
    "Target",
    "Term",
    "marker_code",
]

_TEN_TWENTY_SITE = re.compile(r"(?:fp|af|f[ct]?|cp?|tp?|po?|o)(\d+)", re.IGNORECASE)


class Part(Section):
    """Conditions that are cut, filtered and referenced alike, and their measures."""

    conditions: dict[Name, Codes] = Field(default_factory=dict)
    differences: dict[Name, Difference] = Field(default_factory=dict)
    epoch: Epoch = Epoch()
    segments: Segments | None = None
    filter: Filter = Filter()
    artifacts: Artifacts = Artifacts()
    reference: Reference | None = None
    sequence: tuple[SequenceRule, ...] = ()
    measures: tuple[Measure, ...] = ()

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that the settings name, and that a recording must have."""
        names = [name for m in self.measures if m.channels != ALL for name in m.channels]
        if self.reference and not self.reference.is_average:
            names += [name for name in self.reference.channels if name != self.reference.implicit]
            names += self.reference.fallback or ()
        return tuple(dict.fromkeys(names))

    @property
    def uses_whole_scalp(self) -> bool:
        is_average = self.reference is not None and self.reference.is_average
        is_all = any(measure.channels == ALL for measure in self.measures)
        return is_average or is_all or self.artifacts.interpolate

    @property
    def adjusted_measures(self) -> list[Measure]:
        return [measure for measure in self.measures if ADJUSTED in measure.scores]

    @property
    def codes(self) -> frozenset[str]:
        """The markers that start a trial, or a span of segments."""
        return frozenset(code for codes in self.conditions.values() for code in codes)

    def grid(self, rate_hz: float) -> EpochGrid:
        if self.segments:
            return EpochGrid.of_segment(self.segments.length_s, self.filter.band_hz[1], rate_hz)
        return EpochGrid(self.epoch.window_ms, rate_hz)

    def terms(self, condition: str) -> tuple[Term, ...]:
        """The averages that add up to a condition's wave: one, or two for a difference."""
        difference = self.differences.get(condition)
        return difference.terms if difference else (Term(condition),)

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if getattr(self, "parts", None):
            return self
        for key, section in (("conditions", "[conditions]"), ("measures", "[[measures]]")):
            if not getattr(self, key):
                raise ValueError(f"'{key}' is missing. Add at least one entry under {section}")
        self._require_inside_epoch("epoch.baseline_ms", self.epoch.baseline_ms)
        if self.segments and self.codes.intersection(self.segments.end_codes):
            raise ValueError("a code both starts and ends a span; remove it from end_codes")
        for rule in self.sequence:
            _require_known("a sequence rule", rule.condition, list(self.conditions))
            if self.segments:
                raise ValueError("sequence rules go with epochs, not [segments]; remove them")
        for name, difference in self.differences.items():
            self._check_difference(name, difference)
        names = [measure.name for measure in self.measures]
        for measure in self.measures:
            if names.count(measure.name) > 1:
                raise ValueError(f"two measures are named '{measure.name}'; rename one")
            self._check_measure(measure)
        return self

    def _check_difference(self, name: str, difference: Difference) -> None:
        if name in self.conditions:
            raise ValueError(f"'{name}' is both a condition and a difference; rename one")
        first, second = (term.condition for term in difference.terms)
        for condition in (first, second):
            _require_known(f"difference '{name}'", condition, list(self.conditions))
        if set(self.conditions[first]) & set(self.conditions[second]):
            raise ValueError(
                f"difference '{name}' uses '{first}' and '{second}', which share a marker code. "
                "Its SME needs separate trials: give each condition its own codes"
            )

    def _check_measure(self, measure: Measure) -> None:
        who = f"measure '{measure.name}'"
        if bool(self.segments) != bool(measure.band_hz):
            raise ValueError(f"{who}: band_hz goes with [segments], and window_ms with epochs")
        if not self.segments:
            self._require_inside_epoch(f"window_ms of '{measure.name}'", measure.span)
        elif measure.span[0] < 0 or measure.span[1] > self.filter.band_hz[1]:
            raise ValueError(f"band_hz of {who} must lie between 0 and the top of filter.band_hz")
        elif (measure.span[1] - measure.span[0]) * self.segments.length_s < 1:
            raise ValueError(f"band_hz of {who} is narrower than 1 / segments.length_s; widen it")
        for condition in measure.conditions:
            _require_known(who, condition, [*self.conditions, *self.differences])
            if self.terms(condition)[0].sides and not _are_left_right_pairs(measure.channels):
                raise ValueError(
                    f"{who} is lateralised, so its channels must be pairs, each left and then "
                    'right, as in ["PO7", "PO8"]'
                )

    def _require_inside_epoch(self, what: str, span_ms: tuple[float, float]) -> None:
        start_ms, end_ms = self.epoch.window_ms
        if span_ms[0] < start_ms or span_ms[1] > end_ms:
            raise ValueError(
                f"{what} is [{span_ms[0]:g}, {span_ms[1]:g}], but must lie inside "
                f"epoch.window_ms, [{start_ms:g}, {end_ms:g}]"
            )


def _require_known(who: str, condition: str, known: list[str]) -> None:
    if condition not in known:
        raise ValueError(
            f"{who} uses the condition '{condition}', but [conditions] has only: "
            f"{listing(known)}.{did_you_mean(condition, known)}"
        )


def _are_left_right_pairs(channels: tuple[str, ...]) -> bool:
    """Odd 10-20 sites are on the left. Other names cannot be checked."""
    sites = [_TEN_TWENTY_SITE.fullmatch(name) for name in channels]
    return len(sites) % 2 == 0 and all(int(s[1]) % 2 != i % 2 for i, s in enumerate(sites) if s)


def _merged(targets: tuple[Target, ...]) -> tuple[Target, ...]:
    """One target a score, so that a pilot's SME targets can be pasted under the trial counts."""
    by_score: dict[tuple[str, str, str], Target] = {}
    for target in targets:
        key = target.measure, target.condition, target.score
        by_score[key] = by_score.get(key, target).model_copy(
            update=target.model_dump(exclude_none=True)
        )
    return tuple(by_score.values())


class Analysis(Part, SettingsFile):
    """Either one part, written at the top level, or several under ``parts``."""

    include: Names | None = None  # the loader turns these analyses into parts
    parts: dict[Name, Part] = Field(default_factory=dict)
    not_scalp: Names | None = None
    ica: Ica | None = None
    bootstrap: Bootstrap = Bootstrap()
    targets: Annotated[tuple[Target, ...], AfterValidator(_merged)] = ()

    @property
    def all_parts(self) -> dict[str, Part]:
        return self.parts or {"": self}

    @property
    def all_conditions(self) -> dict[str, tuple[str, ...]]:
        return {k: v for part in self.all_parts.values() for k, v in part.conditions.items()}

    @property
    def all_measures(self) -> tuple[Measure, ...]:
        """Two parts may each have a measure of one name, but never in the same condition."""
        return tuple(measure for part in self.all_parts.values() for measure in part.measures)

    @property
    def channels(self) -> tuple[str, ...]:
        names = (name for part in self.parts.values() for name in part.channels)
        return tuple(dict.fromkeys(names)) or super().channels

    @property
    def codes(self) -> frozenset[str]:
        return frozenset(code for codes in self.all_conditions.values() for code in codes)

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if self.parts and (
            self.conditions or self.measures or self.differences or self.segments or self.sequence
        ):
            raise ValueError(
                "beside include or parts, conditions and measures go in a part of their own: "
                "[parts.NAME.conditions] and [[parts.NAME.measures]]"
            )
        names = [n for part in self.parts.values() for n in (*part.conditions, *part.differences)]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two parts have a condition named '{twice[0]}'; rename one")
        scored = [
            f"{measure.name} / {condition} / {score}"
            for measure in self.all_measures
            for condition in measure.conditions
            for score in measure.visit_scores
        ]
        for target in self.targets:
            if (key := f"{target.measure} / {target.condition} / {target.score}") not in scored:
                raise ValueError(
                    f"the target for '{key}' matches no measure / condition / score that is "
                    f"measured.{did_you_mean(key, scored)}"
                )
        return self
