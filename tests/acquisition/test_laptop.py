"""The battery, cloud folders and staying awake."""

import os
import sys
from types import SimpleNamespace

import psutil
import pytest

from tests.support.builders import write
from toddlerp.acquisition.laptop import check_laptop, kept_awake


@pytest.mark.parametrize(
    ("percent", "left_s", "plugged", "statuses"),
    [
        (20, -1, False, ["warning"]),
        (90, 1800, False, ["warning"]),  # a worn one
        (90, 20_000, False, ["ok"]),
        (90, -1, False, ["ok"]),
        (5, -2, True, []),
    ],
)
def test_a_low_battery_is_warned_of(tmp_path, monkeypatch, percent, left_s, plugged, statuses):
    battery = SimpleNamespace(percent=percent, secsleft=left_s, power_plugged=plugged)
    monkeypatch.setattr(psutil, "sensors_battery", lambda: battery)
    assert [finding.status for finding in check_laptop(tmp_path)] == statuses


@pytest.mark.parametrize(
    ("name", "is_synced"),
    [
        *[(name, True) for name in ("OneDrive - Uni Bonn", "Dropbox (Lab)", "My Drive", "moved")],
        *[(name, False) for name in ("Boxes", "not Dropbox", "study")],
    ],
)
def test_a_synced_folder_is_warned_of(tmp_path, monkeypatch, name, is_synced):
    monkeypatch.setenv("OneDrive", str(tmp_path / "moved"))
    checks = [finding.check for finding in check_laptop(tmp_path / name / "study/sub-1")]
    assert ("folder" in checks) == is_synced


if sys.platform != "win32":  # tests/windows asks Windows itself

    def test_sleep_is_held_off_for_the_block_alone(tmp_path, monkeypatch):
        script = f'#!/bin/sh\necho "$@" > {tmp_path}/log\ncat\necho ended >> {tmp_path}/log\n'
        for name in ("systemd-inhibit", "caffeinate"):
            write(tmp_path / name, script).chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
        with kept_awake():
            assert psutil.Process().children()
        assert (tmp_path / "log").read_text("utf-8").endswith(" cat\nended\n")
