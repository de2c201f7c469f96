import numpy as np
import pytest
from scipy import stats

from tests.offline.cluster.studies import child, participants, save, study
from toddlerp.errors import UserError


def uv(seed, condition, **options):
    return child(seed, **options)[condition].data * 1e6


@pytest.fixture
def two_sites(tmp_path):
    """Only the seven children in Oslo have the effect."""
    for n in range(1, 17):
        save(tmp_path, f"{n:02}", child(n, effect_uv=5 * (n <= 7)))
    rows = [(f"{n:02}", 1, "Oslo" if n <= 7 else "Lima", "abc"[n % 3]) for n in range(1, 17)]
    participants(tmp_path, ["subject", "session", "site", "arm"], rows)


def test_two_visits_are_one_child(tmp_path, findings_of):
    save(study(tmp_path, 6), "01", child(99), session="2")
    findings = findings_of()
    assert len(findings.sample.a) == 6
    np.testing.assert_allclose(findings.sample.a[0], (uv(1, 0) + uv(99, 0)) / 2, atol=1e-5)
    assert "01 (session 1), 01 (session 2): the child's 2 visits were averaged." in findings.notes
    np.testing.assert_allclose(findings_of(session="01").sample.a[0], uv(1, 0), atol=1e-5)


def test_sessions_are_compared_within_children(tmp_path, findings_of):
    study(tmp_path, 9, effect_uv=0)
    for n in range(1, 9):
        save(tmp_path, f"{n:02}", child(100 + n, effect_uv=5), session="2")
    findings = findings_of(("2", "1"), group_by="session", condition="face")
    assert findings.sample.paired and len(findings.sample.a) == 8
    np.testing.assert_allclose(findings.sample.b[7], uv(8, 0, effect_uv=0), atol=1e-5)
    assert findings.outcome.p < 0.05 and findings.effects[0].cluster.sign == 1
    assert any(note.startswith("Left out 09") for note in findings.notes)


@pytest.mark.usefixtures("two_sites")
def test_groups_are_compared_in_one_condition(findings_of):
    findings = findings_of(("Lima", "Oslo"), group_by="site", condition="face")
    lima, oslo = (
        [uv(n, 0, effect_uv=0) for n in range(8, 17)],
        [uv(n, 0, effect_uv=5) for n in range(1, 8)],
    )
    welch = stats.ttest_ind(lima, oslo, equal_var=False).statistic
    np.testing.assert_allclose(findings.outcome.t, welch, atol=1e-4)
    top = findings.cluster_rows()[0]
    assert (top["sign"], top["a"], top["n_a"], top["n_b"]) == ("negative", "site Lima", 9, 7)
    assert top["p"] < 0.05 and top["d_max"] < -2


@pytest.mark.usefixtures("two_sites")
def test_groups_are_compared_in_the_difference_of_two_conditions(findings_of):
    findings = findings_of(group_by="site", groups=("Oslo", "Lima"))
    assert findings.comparison.title == "site Oslo against site Lima, in face minus house"
    np.testing.assert_allclose(findings.sample.a[0], uv(1, 0, effect_uv=5) - uv(1, 1), atol=1e-5)
    assert findings.outcome.p < 0.05 and findings.effects[0].cluster.sign == 1
    assert findings_of(group_by="site").comparison.groups == ("Lima", "Oslo")


@pytest.mark.usefixtures("two_sites")
def test_only_narrows_to_one_group(findings_of):
    findings = findings_of(only={"site": "oslo"})
    assert findings.sample.paired and len(findings.sample.a) == 7


def test_the_only_condition_need_not_be_named(tmp_path, findings_of):
    for n in range(6):
        save(tmp_path, str(n), child(n)[:1])
    participants(tmp_path, ["subject", "risk"], [(n, ("none", "high")[n % 2]) for n in range(6)])
    findings = findings_of(("none", "high"), group_by="risk")
    assert (findings.comparison.conditions, len(findings.sample.a)) == (("face",), 3)


def test_a_child_in_both_groups_or_in_none_is_left_out(tmp_path, findings_of):
    save(study(tmp_path, 7), "01", child(99), session="2")
    # As a spreadsheet saves it: no leading zeros, and case as typed.
    rows = [
        (1, 1, "f"),
        (1, 2, "m"),
        (2, 1, "F"),
        (3, 1, "f"),
        (4, 1, "m"),
        (5, 1, "m"),
        (6, 1, "n/a"),
    ]
    participants(tmp_path, ["Subject", "Session", "Sex"], rows)
    findings = findings_of(("f", "m"), group_by="sex", condition="face")
    assert (len(findings.sample.a), len(findings.sample.b)) == (2, 2)
    notes = "\n".join(findings.notes)
    assert "01 (session 1), 01 (session 2): the child is in both groups" in notes
    assert "06 (session 1), 07 (session 1): its sex is not given" in notes
    assert "only 6 permutations" in notes


def test_rows_that_contradict_each_other_are_refused(tmp_path, findings_of):
    participants(study(tmp_path, 3), ["subject", "sex"], [("01", "f"), ("01", "m")])
    with pytest.raises(UserError, match="more than one 'sex': f, m"):
        findings_of(group_by="sex")


@pytest.mark.usefixtures("two_sites")
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contrast": ("face", "huose")}, "Did you mean 'house'"),
        ({"contrast": ("face", "face")}, "two different names"),
        ({"contrast": ("Oslo", "Lima"), "group_by": "site"}, "--condition: face, house"),
        ({"contrast": ("Oslo", "Lim"), "group_by": "site", "condition": "face"}, "mean 'Lima'"),
        ({"contrast": ("Oslo", "oslo"), "group_by": "site", "condition": "face"}, "one group"),
        ({"group_by": "stie"}, "Did you mean 'site'"),
        ({"group_by": "arm"}, "a, b, c. Name two with --groups"),
        ({"group_by": "site", "participants": "absent.tsv"}, "absent.tsv, which is not there"),
        ({"condition": "face"}, "Add --group-by"),
        ({"session": "3"}, "No visit has the session '3'"),
        ({"only": {"subject": "01"}}, "at least 2 children"),
        ({"channels": ["P9"]}, "no channel 'P9'"),
        ({"window_ms": (0.101, 0.5)}, "run from -100 to 500 ms"),
        ({"window_ms": (300, 100)}, "the lesser first"),
        ({"band_hz": (2, 8)}, "--window-ms"),
        ({"min_neighbours": 5}, "no channel has more than 4"),
        ({"tfce": True, "min_neighbours": 1}, "no threshold"),
        ({"permutations": 0}, "2 or more"),
        ({"threshold_p": float("nan")}, "between 0 and 1"),
        ({"neighbours": "absent.csv"}, "no neighbours file"),
    ],
)
def test_a_mistake_is_explained(findings_of, options, message):
    with pytest.raises(UserError, match=message):
        findings_of(**options)
