import pytest

from toddlerp import UserError
from toddlerp.erp.inclusion import Inclusion, Tally


@pytest.mark.parametrize(
    ("counts", "reason"),
    [
        ([(10, None)], ""),
        ([(30, None), (9, None)], "it has under 10 trials of 'b'"),
        ([(0, 80), (30, 30)], "it has no trial of 'a'"),
        ([(24, 80)], ""),
        ([(8, 80)], "72 of its 80 trials were rejected, which is over 70%"),
        ([(10, 40), (13, 40)], "57 of its 80 trials were rejected, which is over 70%"),
    ],
)
def test_a_visit_needs_ten_trials_and_three_in_ten(counts, reason):
    tallies = [Tally(name, *own) for name, own in zip("ab", counts, strict=False)]
    assert Inclusion().objection(tallies) == reason


def test_a_short_design_lowers_only_the_default():
    counts = [[7, 7, 30, 0, 0], [10, 10, 1], [1], [0]]
    assert [Inclusion().for_study(own).least_trials for own in counts] == [4, 10, 1, 10]
    assert Inclusion(10).for_study([7]).least_trials == 10


def test_the_rule_is_put_into_words_and_checked():
    assert "least 10 kept trials in each condition, and no more than 70%" in Inclusion().sentence
    assert Inclusion(1, 1).sentence.endswith("at least 1 kept trial in each condition.")
    assert Inclusion(2, 0).objection([Tally("", 1, 1)]) == "it has under 2 trials"
    for wrong in ((0,), (2.5,), (5, -0.1), (5, 1.1)):
        with pytest.raises(UserError):
            Inclusion(*wrong)
