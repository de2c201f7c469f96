"""Children who differ from the rest are named, and either handled or left out with a reason."""

import mne
import numpy as np
import pytest

from tests.offline.cluster.studies import DENSE, EIGHT, child, evoked, participants, save, study
from toddlerp.hardware_configs.sites import EGI_128, positions_m


def fate(findings, subject="odd"):
    (row,) = [row for row in findings.visit_rows() if row["subject"] == subject]
    assert not row["note"] or any(subject in note for note in findings.notes)
    return row["included"], row["note"]


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: child(0)[:1], "no trial of 'house'"),
        (lambda: child(0, kept=14), "72 of its 100 trials were rejected"),
        (lambda: child(0, bads=["P7"]), "lacks P7 (bad)"),
        (lambda: child(0, channels=EIGHT[1:]), "lacks Fpz (missing)"),
        (lambda: child(0, channels=list(EGI_128)), "only 1 of the 8 channels"),
        (lambda: child(0, end_ms=300), "-100 to 300 ms"),
        (lambda: child(1), "a copy of those of 01"),
        (lambda: [e.apply_function(lambda x: x * np.nan, "Oz") for e in child(0)], "Oz (bad)"),
        (lambda: [e.apply_function(lambda x: x * 0, "Oz") for e in child(0)], "Oz (flat)"),
    ],
)
def test_a_child_who_cannot_be_used_is_left_out(tmp_path, findings_of, make, reason):
    study(tmp_path, 6)
    without = findings_of()
    save(tmp_path, "odd", make())
    findings = findings_of()
    included, note = fate(findings)
    assert not included and reason in note
    assert findings.cluster_rows() == without.cluster_rows()


def test_a_listed_child_with_no_file_is_named(tmp_path, findings_of):
    rows = [(1, "1.0"), (2, ""), ("odd", 1)]
    participants(study(tmp_path, 6), ["subject", "session"], rows)
    assert findings_of().notes == ["Left out odd (session 1): it has no trial of 'face'."]


def test_exactly_70_percent_rejected_is_kept(tmp_path, findings_of):
    save(study(tmp_path, 3), "odd", child(0, kept=15))
    assert fate(findings_of()) == (True, "")


def test_channels_are_matched_by_name_not_by_order_or_case(tmp_path, findings_of):
    averages = child(0, channels=[*EIGHT, "T7"])
    expected_uv = averages[0].data[:8] * 1e6
    for average in averages:
        average.reorder_channels(average.ch_names[::-1]).rename_channels(str.upper)
    save(study(tmp_path, 3), "odd", averages)
    findings = findings_of()
    assert fate(findings) == (True, "its further channels T7 were not used")
    np.testing.assert_allclose(findings.sample.a[-1], expected_uv, atol=1e-5)


@pytest.mark.parametrize("rate_hz", [64, 256, 1000])
def test_another_rate_is_resampled_without_shift_or_aliasing(tmp_path, findings_of, rate_hz):
    def wave(times_s):
        return 10 * np.exp(-0.5 * ((times_s - 0.2) / 0.04) ** 2)

    times_s = np.arange(round(-0.11 * rate_hz), round(0.52 * rate_hz)) / rate_hz
    hum = 5 * np.sin(2 * np.pi * 95 * times_s) * np.hanning(len(times_s)) * (rate_hz > 200)
    uv = np.tile(wave(times_s) + hum, (8, 1))
    options = {"rate_hz": rate_hz, "start_ms": times_s[0] * 1e3}
    save(study(tmp_path, 3), "odd", [evoked(uv, name, **options) for name in ("face", "house")])
    findings = findings_of()
    assert fate(findings) == (True, f"it was resampled from {rate_hz} to 100 Hz")
    np.testing.assert_allclose(findings.sample.a[-1, 0], wave(findings.axis / 1e3), atol=0.02)


def test_a_slightly_shorter_epoch_shortens_the_test(tmp_path, findings_of):
    save(study(tmp_path, 3), "odd", child(0, end_ms=480))
    findings = findings_of()
    assert fate(findings) == (True, "it runs from -100 to 480 ms, which shortens the test")
    assert findings.axis[-1] == 480


def test_narrowing_the_test_takes_in_a_child_who_lacks_the_rest(tmp_path, findings_of):
    save(study(tmp_path, 6), "odd", child(0, end_ms=300, bads=["Fz"]))
    findings = findings_of(window_ms=(0, 300), channels=["p8", "P7"])
    assert fate(findings) == (True, "")
    assert findings.sample.a.shape == (7, 2, 31)
    assert not findings.neighbours.any()  # they are no nearer for Oz being left out


def test_a_channel_that_many_lack_is_dropped_instead_of_them(tmp_path, findings_of):
    study(tmp_path, 4)
    for seed in (5, 6):
        save(tmp_path, f"odd{seed}", child(seed, bads=["Fpz"]))
    findings = findings_of()
    assert (len(findings.sample.a), findings.cap.tested) == (6, EIGHT[1:])
    assert "Fpz was not tested: it is bad in odd5 (session 1), odd6" in findings.notes[0]


def test_the_reference_is_not_tested_and_costs_no_child(tmp_path, findings_of):
    for seed in range(4):
        save(tmp_path, str(seed), [e.set_eeg_reference(["Cz"]) for e in child(seed)])
    findings = findings_of()
    assert len(findings.sample.a) == 4
    assert "Channel Cz was not tested: it is flat in every visit." in findings.notes


@pytest.mark.parametrize(
    ("channels", "bad", "absent"), [(DENSE, "C3", "Pz"), (EGI_128, "E36", "E7")]
)
def test_dense_nets_are_interpolated(tmp_path, findings_of, channels, bad, absent):
    places = positions_m(channels)
    field_uv = np.outer([100 * (places[c][0] + places[c][1]) for c in channels], np.ones(61))
    spoilt_uv = field_uv + 500 * np.array([c == bad for c in channels])[:, None]
    averages = [evoked(spoilt_uv, name, channels, bads=[bad]) for name in ("face", "house")]
    study(tmp_path, 3, channels=list(channels))
    save(tmp_path, "odd", [average.drop_channels([absent]) for average in averages])
    findings = findings_of(permutations=2)
    included, note = fate(findings)
    assert included and f"{bad} (bad)" in note and f"{absent} (missing)" in note
    np.testing.assert_allclose(findings.sample.a[-1], field_uv, atol=0.05 * np.ptp(field_uv))


def test_too_many_bad_channels_are_not_interpolated(tmp_path, findings_of):
    save(study(tmp_path, 3, channels=DENSE), "odd", child(0, channels=DENSE, bads=DENSE[:9]))
    assert "9 of its 32 channels are unusable" in fate(findings_of())[1]


def test_a_net_with_the_same_names_in_other_places_is_left_out(tmp_path, findings_of):
    montage = mne.channels.make_standard_montage("GSN-HydroCel-256")
    averages = [average.set_montage(montage) for average in child(0, channels=montage.ch_names)]
    save(study(tmp_path, 3, channels=list(EGI_128)), "odd", averages)
    assert "lie in different places" in fate(findings_of(permutations=2))[1]
