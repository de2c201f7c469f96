"""The sections of an analysis's settings."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from toddlerp.erp.settings.marker_codes import Codes
from toddlerp.settings_model import Count, Distinct, Name, Names, Number, Positive, Section, Span

ScoreName = Literal[
    "mean_amplitude",
    "adjusted_mean_amplitude",
    "peak_amplitude",
    "peak_latency",
    "area_latency",
    "braintools_peak_amplitude",
    "braintools_peak_latency",
    "dtw_direction",
    "band_power",
]
ADJUSTED: ScoreName = "adjusted_mean_amplitude"
AVERAGE, ALL = ("average",), ("all",)


def _listed(value: object) -> object:
    return (word,) if (word := _lower(value)) in (*AVERAGE, *ALL) else value


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


Channels = Annotated[Names, BeforeValidator(_listed)]
Share = Annotated[Number, Field(ge=0, le=1)]
Time = Annotated[Number, Field(ge=-60_000, le=60_000)]


class Epoch(Section):
    window_ms: Span = (-100, 600)
    baseline_ms: Span = (-100, 0)
    marker_delay_ms: Time = 0

    @model_validator(mode="after")
    def _is_of_a_usable_length(self) -> Self:
        if self.window_ms[1] - self.window_ms[0] < 10:
            raise ValueError("window_ms is under 10 ms long; give it in ms, as in [-100, 600]")
        if max(map(abs, self.window_ms)) > 30_000:
            raise ValueError("window_ms must lie within 30,000 ms of the marker")
        return self


class Segments(Section):
    """Contiguous segments, from a condition's marker to an end code, in place of epochs."""

    end_codes: Codes
    length_s: Annotated[Number, Field(ge=0.25, le=30)] = 2


class Filter(Section):
    band_hz: Span = (0.1, 40)
    mains_hz: Positive | None = None
    detrend_epoch: StrictBool = False
    mirror_padding: StrictBool = False

    @model_validator(mode="after")
    def _has_a_high_pass(self) -> Self:
        if self.band_hz[0] <= 0:
            raise ValueError("band_hz must start above 0, as in [0.1, 40]")
        return self


class Artifacts(Section):
    max_abs_uv: Positive = 150
    min_looking: Share = 0
    offset_codes: Codes | None = None
    offset_ms: Span = (460, 540)
    interpolate: StrictBool = False


class Reference(Section):
    channels: Channels
    fallback: Names | None = None
    max_bad_share: Share = 0.5  # of the average reference's channels
    implicit: Name | None = None  # one of the channels: the recording's own, which it may lack

    @property
    def is_average(self) -> bool:
        return self.channels == AVERAGE

    @model_validator(mode="after")
    def _average_stands_alone(self) -> Self:
        if self.is_average and self.fallback:
            raise ValueError("the average reference takes no fallback; remove it")
        if self.implicit and (self.implicit not in self.channels or len(self.channels) < 2):
            raise ValueError("implicit must be one of two or more channels; list it there too")
        return self


class SequenceRule(Section):
    """Which stimuli of a condition are trials, by what came before them in the run."""

    condition: Name
    after: Codes | None = None
    not_after: Codes | None = None
    within: Annotated[Count, Field(ge=1, le=1000)] = 1  # stimuli back
    skip_first: Count = 0

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.after or self.not_after or self.skip_first):
            raise ValueError("give after, not_after or skip_first")
        return self


class Ica(Section):
    """Taking the eyes out by ICA. It needs the whole recording, so live figures do without."""

    enabled: StrictBool = True  # false also sets aside a decision made in review
    high_pass_hz: Annotated[Number, Field(ge=0.5, le=4)] = 1
    min_correlation: Share = 0.5
    seed: Annotated[Count, Field(lt=2**32)] = 0


class Bootstrap(Section):
    draws: Annotated[Count, Field(ge=100, le=100_000)] = 1000
    seed: Count = 0


class Term(NamedTuple):
    """One condition's average, as a summand of a wave."""

    condition: str
    weight: float = 1.0
    sides: tuple[int, int] | None = None  # weights of the left and the right channels


class Difference(Section):
    """``plus`` minus ``minus``; or, by the side of the stimulus, ``left`` and ``right``."""

    plus: Name | None = None
    minus: Name | None = None
    left: Name | None = None
    right: Name | None = None
    wave: Literal["difference", "contralateral", "ipsilateral"] = "difference"

    @property
    def terms(self) -> tuple[Term, ...]:
        if self.plus and self.minus:
            return Term(self.plus), Term(self.minus, -1.0)
        sides = {"difference": (-1, 1), "contralateral": (0, 1), "ipsilateral": (1, 0)}
        same, other = sides[self.wave]
        return Term(str(self.left), 0.5, (same, other)), Term(str(self.right), 0.5, (other, same))

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        given = {key for key in ("plus", "minus", "left", "right") if getattr(self, key)}
        if given not in ({"plus", "minus"}, {"left", "right"}):
            raise ValueError("give either plus and minus, or left and right")
        if self.plus and self.wave != "difference":
            raise ValueError("wave belongs with left and right; remove it")
        return self


class Measure(Section):
    name: Name
    conditions: Names
    channels: Channels
    window_ms: Span | None = None
    band_hz: Span | None = None
    polarity: Annotated[Literal["positive", "negative"] | None, BeforeValidator(_lower)] = None
    scores: Annotated[tuple[ScoreName, ...], Distinct] = ("mean_amplitude",)
    max_bad_share: Annotated[Share, Field(lt=1)] = 0

    @property
    def span(self) -> tuple[float, float]:
        """The window in ms, or the band in Hz."""
        span = self.window_ms or self.band_hz
        assert span
        return span

    @property
    def trial_score(self) -> ScoreName:
        """The score that a single trial has too."""
        return "band_power" if self.band_hz else "mean_amplitude"

    @property
    def visit_scores(self) -> tuple[ScoreName, ...]:
        """Those that one visit's data allow. DTW needs a study's grand average."""
        return tuple(score for score in self.scores if score != "dtw_direction")

    @property
    def wave_scores(self) -> tuple[ScoreName, ...]:
        """Those that are read off an average's waveform, and so are bootstrapped."""
        return tuple(score for score in self.scores if score not in (self.trial_score, ADJUSTED))

    def sides(self, weights: tuple[int, int] | None) -> list[tuple[tuple[str, ...], int]]:
        """The sets of channels whose means are added, with their weights. See `Term.sides`."""
        names = self.channels
        return [(names[0::2], weights[0]), (names[1::2], weights[1])] if weights else [(names, 1)]

    @model_validator(mode="before")
    @classmethod
    def _band_means_power(cls, table: Any) -> Any:
        is_band = isinstance(table, dict) and table.get("band_hz")
        return {"scores": ["band_power"]} | table if is_band else table

    @model_validator(mode="after")
    def _scores_suit(self) -> Self:
        if (self.window_ms is None) == (self.band_hz is None):
            raise ValueError("give window_ms for an ERP, or band_hz for power")
        if self.band_hz and self.scores != ("band_power",):
            raise ValueError('a measure with band_hz has only the score "band_power"')
        if self.window_ms and "band_power" in self.scores:
            raise ValueError("band_power needs band_hz in place of window_ms")
        if not self.visit_scores:
            raise ValueError('list a score beside "dtw_direction", such as "mean_amplitude"')
        if self.polarity is None and set(self.wave_scores) - {"dtw_direction"}:
            raise ValueError('peaks and latencies need polarity = "positive" or "negative"')
        return self


class Target(Section):
    """When a score has enough data: so many kept trials, an SME so small, or both."""

    measure: Name
    condition: Name
    score: ScoreName = "mean_amplitude"
    trials: Annotated[Count, Field(ge=1)] | None = None
    sme: Positive | None = None

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        if self.trials is None and self.sme is None:
            raise ValueError("give trials, sme or both")
        return self
