import pytest
from pydantic import ValidationError

from tests.support.builders import analysis
from toddlerp.erp.trials.sequence import StimulusOrder


@pytest.mark.parametrize(
    ("rule", "allowed"),
    [
        ({"skip_first": 2}, "..12_11121"),
        ({"not_after": [2]}, "1112_.112."),
        ({"not_after": [2], "within": 2}, "1112_..12."),
        ({"after": [1], "not_after": [2], "within": 2}, "..12_..12."),
        ({"after": [2]}, "...2_1..21"),
    ],
)
def test_trials_are_chosen_by_the_stimuli_before_them(rule, allowed):
    order = StimulusOrder(analysis(sequence=[{"condition": "flash"} | rule]))
    assert "".join(code if order.allows([code]) else "." for code in "1112_11121") == allowed


@pytest.mark.parametrize("rule", [{"condition": "flash"}, {"condition": "flsh", "skip_first": 1}])
def test_a_rule_that_says_nothing_or_names_no_condition_is_refused(rule):
    with pytest.raises(ValidationError):
        analysis(sequence=[rule])
