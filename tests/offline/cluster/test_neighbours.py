from pathlib import Path

import mne
import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from tests.offline.cluster.studies import DENSE, EIGHT
from toddlerp.errors import UserError
from toddlerp.files.tables import write_table
from toddlerp.hardware_configs.sites import EGI_128, positions_m
from toddlerp.offline.cluster.inputs.shared_channels import Cap
from toddlerp.offline.cluster.neighbours import from_file, from_places, neighbour_rows


def cap_of(channels):
    return Cap(list(channels), positions_m(channels), list(channels))


def pairs(links, channels):
    return {f"{channels[i]}-{channels[j]}" for i, j in np.argwhere(np.triu(links))}


@pytest.mark.parametrize("montage", ["colin27_1005", "easycap-M1", "biosemi64"])
def test_eight_channels_are_joined_only_to_those_beside_them(montage):
    info = mne.create_info(EIGHT, 100, "eeg").set_montage(montage)
    places = {channel["ch_name"]: tuple(channel["loc"][:3]) for channel in info["chs"]}
    assert pairs(from_places(Cap(EIGHT, places, EIGHT)), EIGHT) == {
        *("Fpz-Fz", "Fz-Cz", "Fz-C3", "Fz-C4", "Cz-C3", "Cz-C4"),
        *("C3-P7", "C4-P8", "Oz-P7", "Oz-P8"),
    }


@pytest.mark.parametrize("channels", [DENSE, EGI_128])
def test_a_dense_cap_is_one_even_mesh(channels):
    links = from_places(cap_of(channels))
    assert (links == links.T).all()
    assert connected_components(links)[0] == 1
    assert 2 <= links.sum(axis=1).min() <= links.sum(axis=1).max() <= 9


def test_the_table_that_is_written_reads_back(tmp_path):
    cap = cap_of([*EIGHT, "Right AUX"])
    write_table(tmp_path / "n.csv", neighbour_rows(from_places(cap), cap))
    np.testing.assert_array_equal(from_file(tmp_path / "n.csv", cap), from_places(cap))


def test_a_fieldtrip_template_is_read_by_name():
    template = Path(mne.channels.__file__).parent / "data" / "neighbors" / "biosemi32_neighb.mat"
    channels = ["Oz", "Fp1", "O1", "AF3"]
    assert pairs(from_file(template, cap_of(channels)), channels) == {"Oz-O1", "Fp1-AF3"}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("n.csv", "channel,neighbour\nP7,Ozz\n", "Line 2 names 'Ozz'.*Did you mean 'Oz'"),
        ("n.csv", "channel,others\nP7,Oz\n", "'channel' and 'neighbour'"),
        ("n.mat", "not MATLAB", "not a FieldTrip"),
    ],
)
def test_a_wrong_file_is_explained(tmp_path, name, content, message):
    (tmp_path / name).write_text(content, encoding="utf-8")
    with pytest.raises(UserError, match=message):
        from_file(tmp_path / name, cap_of(EIGHT))
