import pytest
from pydantic import ValidationError

from tests.support.builders import analysis


def test_a_code_has_one_spelling():
    codes = [310, 7.0, " 08", "-3.00", 1.5, "1_0", "S 1.0"]
    found = analysis(conditions={"flash": codes}).conditions["flash"]
    assert found == ("310", "7", "8", "-3", "1.5", "1_0", "S 1.0")


@pytest.mark.parametrize("codes", [[], [True], [[1]]])
def test_what_is_no_code_is_refused(codes):
    with pytest.raises(ValidationError):
        analysis(conditions={"flash": codes})
