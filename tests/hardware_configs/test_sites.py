import mne
import numpy as np
import pytest

from tests.support import formats
from toddlerp import UserError
from toddlerp.hardware_configs import nets
from toddlerp.hardware_configs.sites import egi_reference, positions_m
from toddlerp.recordings.recording import EegLayout


def net(size, without=()):
    return [f"E{number}" for number in range(1, size + 1) if number not in without]


def found(name, labels, **facts):
    return labels[EegLayout(tuple(labels), 250, **facts).column(name)]


@pytest.mark.parametrize(
    ("name", "labels", "label"),
    [
        ("T7", ["EEG T3-LE", "EEG T4-LE"], "EEG T3-LE"),
        ("T6", ["P7", "P8"], "P8"),
        ("C3", ["C3-A2", "C4:M1"], "C3-A2"),
        ("Fp1", ["FP1.", "Fpz."], "FP1."),
        ("P7", ["T5", "P7"], "P7"),
        ("Oz-A1", ["EEG Oz-A2", "EEG Oz-A1"], "EEG Oz-A1"),
        ("Pz-Oz", ["EEG Pz-Oz", "EEG Fpz-Cz"], "EEG Pz-Oz"),
        ("Oz", net(32), "E20"),
        ("O1", net(65, without=range(61, 65)), "E35"),
        ("T5", net(128, without=(125, 126, 127, 128)), "E58"),
        ("O2", [f"EEG {name}" for name in net(129)], "EEG E83"),
        ("O2", net(256, without=range(1, 141)), "E150"),
        ("Cz", net(257), "E257"),
        ("Oz", [f"E{number:03}" for number in range(1, 129)], "E075"),
        ("P8", ["POL T6/Ref", "POL T5-AVE"], "POL T6/Ref"),
        ("Cz", [*net(256), "VREF"], "VREF"),
    ],
)
def test_a_site_is_found_however_it_is_spelt(name, labels, label):
    assert found(name, labels) == label


@pytest.mark.parametrize(
    ("name", "labels", "message"),
    [
        ("Oz", ["EEG Pz-Oz", "Fz"], "difference of two sites"),
        ("P7", ["T5-O1", "T6-O2"], "no channel 'P7'"),
        ("Oz", ["Oz-A1", "Oz-A2"], "2 channels"),
        ("Oz", ["E70", "E75", "E83", "E126"], "unclear which"),
        ("O1", net(256, without=[116]), "that is E116, which is missing"),
        ("Cz", net(256), "the vertex, which is missing"),
    ],
)
def test_what_is_not_that_site_is_refused(name, labels, message):
    with pytest.raises(UserError, match=message):
        found(name, labels)


def test_an_older_net_is_not_taken_for_a_hydrocel():
    assert nets.net_by_name("HydroCel GSN 128 1.0") == nets.net_by_name("GSN-HydroCel-129") == 128
    with pytest.raises(UserError, match="name its sensors"):
        found("Oz", net(128), net=nets.net_by_name("Geodesic Sensor Net 128 2.1"))


def test_sensor_129_of_the_largest_net_is_not_its_reference():
    assert (egi_reference(net(256)), egi_reference(net(129))) == (None, "E129")


@pytest.mark.parametrize("size", nets.MONTAGES)
def test_each_sensor_lies_at_its_site(size):
    """Against MNE's templates, stretched onto each other. Neighbouring sites are 6 cm apart."""
    sites = sorted(nets.NET_SITES - {"cz"})
    on_net = positions_m(net(size))
    sensors = np.array([(*on_net[nets.sensor_at(site, size)], 1) for site in sites])
    wanted = np.array(list(positions_m(sites).values()))
    fitted = sensors @ np.linalg.lstsq(sensors, wanted)[0]
    assert np.linalg.norm(fitted - wanted, axis=1).max() < 0.03


def test_a_few_sensors_are_told_by_their_places_or_by_the_rig(tmp_path):
    labels = ["E2", "E21", "E37", "E59", "E69", "E75", "E96", "E101", "E116", "E126"]
    data = formats.session(labels=labels)
    path = formats.write_edf(tmp_path / "a.edf", data)
    with pytest.raises(UserError, match=r"eeg\.net"):
        formats.scored(path)
    formats.assert_right(formats.scored(path, net=256)[1])
    raw = formats.raw_of(data).set_montage(mne.channels.make_standard_montage("GSN-HydroCel-256"))
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    formats.assert_right(formats.scored(tmp_path / "a_raw.fif")[1])


def test_sensors_that_are_only_numbered_need_their_net_named():
    labels = [f"EEG {number:03}" for number in range(1, 65)]
    with pytest.raises(UserError, match=r"eeg\.net"):
        found("Oz", labels)
    assert found("Oz", labels, net=64) == found("E37", labels, net=64) == "EEG 037"
