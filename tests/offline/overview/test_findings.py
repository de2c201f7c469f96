"""The findings, on visits made of numbers alone."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.builders import bump_uv
from toddlerp.offline.overview.findings import study_findings
from toddlerp.offline.overview.latency import latencies_ms
from toddlerp.offline.overview.seen_visit import SeenVisit

TIMES_S = np.arange(-100, 600, 2) / 1000
CAP = ["Fpz", "Fz", "Cz", "Oz", "C3", "C4", "P7", "P8"]


def study(seed, late_s=lambda number: 0):
    """60 visits, at sites A, B and C in turn. Children differ by 10 ms, and electrodes slip."""
    random, visits = np.random.default_rng(seed), []
    for number in range(60):
        peak_s = random.normal(0.13, 0.01) + late_s(number)
        noise_uv = np.convolve(random.normal(0, 0.4, len(TIMES_S)), np.ones(12), "same")
        visit = SeenVisit(f"{number:02d}", "1", "usable", [], results=True, site="ABC"[number % 3])
        visit.started = (date(2026, 1, 1) + timedelta(number)).isoformat()
        visit.waves = {("", "Oz", len(TIMES_S)): bump_uv(TIMES_S, peak_s, 0.025, 12) + noise_uv}
        visit.kept_share, visit.sme = random.beta(8, 3), random.lognormal(0.5, 0.3)
        visit.failing_channels = [label for label in CAP if random.random() < 0.03]
        visit.n_channels, visit.reviewed, visit.has_second_copy = 8, "2026-04-01", True
        visit.operator, visit.trial_prints = "XY"[number % 2], random.integers(2**60, size=50)
        visits.append(visit)
    return visits


def findings(visits):
    return study_findings(visits, latencies_ms(visits))


def test_twenty_sound_studies_raise_at_most_one_finding():
    assert sum(len(findings(study(seed))) for seed in range(20)) <= 1


def test_each_fault_is_named_and_the_most_urgent_comes_first():
    visits = study(0, lambda number: 0.03 * (number % 3 == 1 and number >= 31))
    for visit in visits[39::3]:
        visit.failing_channels = ["P8"]
    for visit in visits[35::3]:
        visit.kept_share /= 2
    for number, visit in enumerate(visits):
        visit.settings = {"rig.screen.delay_ms": 12.0 * (number % 3 == 0 and number >= 48)}
    visits[9].trial_prints = visits[4].trial_prints[10:]
    visits[7].verdict, visits[7].n_kept = "unusable", 2
    visits[11].has_second_copy, visits[12].reviewed = False, ""
    found = findings(visits)
    assert [(each.kind, each.site or each.visits) for each in found] == [
        *(("electrode", "A"), ("latency", "B"), ("decline", "C"), ("duplicate", "B")),
        *(
            ("settings", "A"),
            ("unusable", ["07 1"]),
            ("second_copy", ["11 1"]),
            ("review", ["12 1"]),
        ),
    ]
    assert "Electrode P8 at site A failed in 7 of 7" in found[0].text
    assert found[1].since == "2026-02-01" and found[3].visits == ["04 1", "09 1"]
    assert float(found[1].text.split(" ms later")[0].split()[-1]) == pytest.approx(30, abs=9)
    assert "rig.screen.delay_ms from 0 to 12" in found[4].text


def test_a_delay_too_small_for_any_one_site_shows_in_all_of_them_together():
    (found,) = findings(study(1, lambda number: 0.016 * (number >= 30)))
    assert (found.kind, found.site, found.since[:7]) == ("latency", "A and B and C", "2026-01")


def test_a_decline_points_to_the_electrode_that_failed_with_it():
    visits = study(0)
    for visit in visits[30:]:
        visit.kept_share /= 3
    for visit in visits[30::3]:
        visit.failing_channels = ["P8"]
    declines = [each for each in findings(visits) if each.kind == "decline"]
    assert ["electrode" in each.remedy for each in declines] == [True, False, False]
