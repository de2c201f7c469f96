"""Each stated limit of an analysis, from both sides."""

import pytest
from pydantic import ValidationError

from tests.support.builders import analysis
from toddlerp.erp.settings import sections as s
from toddlerp.erp.settings.analysis import Analysis, Term

P1 = {"name": "P1", "conditions": ["a"], "channels": ["Oz"], "window_ms": [100, 200]}
RULE, TARGET = {"condition": "a", "after": [1]}, {"measure": "P1", "condition": "a", "sme": 2}


@pytest.mark.parametrize(
    ("section", "given", "key", "taken", "refused"),
    [
        (s.Epoch, {}, "window_ms", [[5, 15], [-30_000, 30_000]], [[5, 14.9], [-30_001, 1]]),
        (s.Epoch, {}, "marker_delay_ms", [-60_000, 60_000], [-60_001, 60_001]),
        (s.Segments, {"end_codes": [9]}, "length_s", [0.25, 30], [0.24, 30.1]),
        (s.Filter, {}, "band_hz", [[0.01, 30]], [[0, 30]]),
        (s.Artifacts, {}, "min_looking", [0, 1], [-0.01, 1.01]),
        (s.Reference, {"channels": ["M1", "M2"]}, "implicit", ["M2"], ["Cz"]),
        (s.Reference, {"channels": ["M1"]}, "implicit", [None], ["M1"]),
        (s.Reference, {"fallback": ["Cz"]}, "channels", [["Fz"]], [" Average"]),
        (s.SequenceRule, RULE, "within", [1, 1000], [0, 1001]),
        (s.SequenceRule, {"condition": "a"}, "skip_first", [1], [0]),
        (s.Ica, {}, "high_pass_hz", [0.5, 4], [0.4, 4.1]),
        (s.Ica, {}, "seed", [2**32 - 1], [2**32]),
        (s.Bootstrap, {}, "draws", [100, 100_000], [99, 100_001]),
        (s.Measure, P1, "max_bad_share", [0.99], [1]),
        (s.Target, TARGET, "trials", [1], [0]),
        (s.Difference, {"plus": "a", "minus": "b"}, "wave", ["difference"], ["ipsilateral"]),
    ],
)
def test_a_sections_limits(section, given, key, taken, refused):
    for value in taken:
        section.model_validate(given | {key: value})
    for value in refused:
        with pytest.raises(ValidationError):
            section.model_validate(given | {key: value})


def rest(band_hz, **sections):
    power = {"window_ms": None, "band_hz": band_hz}
    return analysis(power, segments={"end_codes": [9]}, **sections)


@pytest.mark.parametrize(
    ("make", "taken", "refused"),
    [
        (rest, [[0, 40], [6, 6.5]], [[-0.5, 4], [30, 40.5], [6, 6.4]]),
        (lambda ms: analysis({"window_ms": ms}), [[-100, 600]], [[-101, 0], [0, 601]]),
        (
            lambda channels: analysis(
                {"channels": channels, "conditions": ["N2pc"]},
                conditions={"l": [1], "r": [2]},
                differences={"N2pc": {"left": "l", "right": "r"}},
            ),
            [["PO7", "PO8", "P3", "P4"], ["left", "right"]],
            [["PO8", "PO7"], ["PO7", "PO8", "P3"], ["PO7", "PO8", "P4", "P6"]],
        ),
    ],
    ids=["band", "window", "pairs"],
)
def test_a_measure_must_fit_its_part(make, taken, refused):
    for value in taken:
        make(value)
    for value in refused:
        with pytest.raises(ValidationError):
            make(value)


@pytest.mark.parametrize(
    "stray",
    [
        {"conditions": {"b": [2]}},
        {"measures": [P1]},
        {"differences": {"d": {"plus": "a", "minus": "b"}}},
        {"segments": {"end_codes": [9]}},
        {"sequence": [RULE]},
    ],
    ids=lambda stray: next(iter(stray)),
)
def test_nothing_that_would_go_unused_stands_beside_parts(stray):
    with pytest.raises(ValidationError, match="a part of their own"):
        Analysis.model_validate(
            {"parts": {"p": {"conditions": {"a": [1]}, "measures": [P1]}}} | stray
        )


@pytest.mark.parametrize(
    ("wave", "on_the_left"),
    [("difference", (-1, 1)), ("contralateral", (0, 1)), ("ipsilateral", (1, 0))],
)
def test_a_lateralised_wave_weighs_both_sides_equally(wave, on_the_left):
    terms = s.Difference(left="l", right="r", wave=wave).terms
    assert terms == (Term("l", 0.5, on_the_left), Term("r", 0.5, on_the_left[::-1]))
    measure = s.Measure.model_validate(P1 | {"channels": ["P7", "P8", "O1", "O2"]})
    assert measure.sides((3, 5)) == [(("P7", "O1"), 3), (("P8", "O2"), 5)]


def test_only_the_named_channels_are_needed_unless_the_scalp_is_used():
    named = analysis(reference={"channels": ["M1", "M2"], "implicit": "M1", "fallback": ["Cz"]})
    assert named.channels == ("Oz", "M2", "Cz") and not named.uses_whole_scalp
    average, every = analysis(reference={"channels": "average"}), analysis({"channels": "all"})
    assert (average.channels, every.channels) == (("Oz",), ())
    assert all(
        a.uses_whole_scalp for a in (average, every, analysis(artifacts={"interpolate": True}))
    )


def test_a_name_may_be_used_once():
    part = {"conditions": {"a": [1]}, "measures": [P1]}
    with pytest.raises(ValidationError, match="two measures are named 'P1'"):
        Analysis.model_validate(part | {"measures": [P1, P1]})
    with pytest.raises(ValidationError, match="two parts have a condition named 'a'"):
        Analysis.model_validate({"parts": {"p": part, "q": part}})
    whole = P1 | {"name": "whole", "channels": "all"}
    assert Analysis.model_validate(part | {"measures": [P1, whole]}).uses_whole_scalp
