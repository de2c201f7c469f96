"""A program written against a release keeps working."""

from pathlib import Path

from tests.formats.interface import interface
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.hardware_configs.rig import Rig
from toddlerp.paradigms.protocol import Protocol


def test_every_released_flag_name_and_setting_is_still_there():
    released = Path(__file__).with_name("v1").joinpath("interface.txt").read_text("utf-8")
    assert set(released.splitlines()) - set(interface(Rig, Protocol, Analysis)) == set()
