import pytest

from toddlerp.offline.overview.dates import iso_dates

FIRST, SECOND = "2026-03-04", "2026-03-14"


@pytest.mark.parametrize(
    "expected",
    [
        {"2026-03-04T09:30:00Z": FIRST, "2026/3/14 9:30": SECOND},
        {"04/03/2026": FIRST, "14.03.2026": SECOND, "soon": "", "31/02/2026": ""},
        {"3/4/26": FIRST, "3/14/26 9:30 AM": SECOND},
        {"4-Mar-26": FIRST, "March 14, 2026": SECOND},
        {"46085": FIRST, "46095.4": SECOND},
        {"04/03/2026": "", "2026-03-14": SECOND, "03/03/2026": "2026-03-03"},
        {"04/03/2026": "", "14/03/2026": SECOND, "03/14/2026": SECOND},
    ],
)
def test_a_date_is_read_unless_its_column_leaves_it_open(expected):
    assert iso_dates(expected) == expected
