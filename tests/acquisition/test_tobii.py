"""The bridge, under Python 3.10, on each real SDK. Only the tracker is faked."""

import shutil
import sys
import time
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from tests.support.builders import stream_name
from tests.support.commands import wait_for
from tests.support.workers import crew_of, inlet_of, report
from toddlerp.acquisition import lsl
from toddlerp.visit import messages as m

NUMBERS = count()


@pytest.fixture(params=["1.11", "2.1"])
def sdk(request, tmp_path):
    """A rig, and the folder in which the fake tracker's faults are switched on."""
    prepared = Path(sys.prefix, f"tobii-{request.param}")
    if not prepared.is_dir():
        pytest.skip("Tobii's SDKs are not here; `python bootstrap.py test` fetches them")
    compiled = shutil.ignore_patterns("*.so", "*.pyd", "*.dll", "*.dylib")
    folder = shutil.copytree(prepared, tmp_path / "sdk", ignore=compiled)
    device = folder / "tobiiresearch/interop/python3"
    shutil.copy(
        Path(__file__).parents[1] / "support/fake_tobii_device.py",
        device / "tobii_research_interop.py",
    )
    tobii = {"sdk": request.param, "folder": str(folder), "address": "fake"}
    return {"gaze": {"source": "tobii", "stream": stream_name()}, "tobii": tobii}, device


def gaze(inlet, n_samples=60):
    inlet.pull()
    pulled = []
    wait_for(lambda: pulled.append(inlet.pull()) or sum(len(s) for _, s in pulled) >= n_samples)
    return (np.concatenate(part) for part in zip(*pulled, strict=True))


def answer(crew, action, **details):
    number = next(NUMBERS)
    crew.send(m.Role.TRACKER, m.TrackerRequest(action=action, number=number, **details))
    return report(crew, m.TrackerAnswer, lambda a: a.number == number).error


def test_gaze_has_the_trackers_own_times_and_validity(sdk, tmp_path):
    rig, _ = sdk
    del rig["tobii"]["address"]  # so the fake is searched for, and is missed at first
    with crew_of(tmp_path, rig, m.Role.TRACKER) as crew:
        (finding,) = report(crew, m.Ready).findings
        assert f"X2-60 at 60 Hz, with SDK {rig['tobii']['sdk']}" in finding.message
        values, stamps_s = gaze(inlet_of(rig["gaze"]["stream"]), 120)
    errors_s = (stamps_s - (lsl.now_s() - time.monotonic()) - values[:, 0] + 0.5) % 1 - 0.5
    assert np.abs(errors_s[-30:]).max() < 0.005  # stamped on arrival, they would be up to 0.16
    assert np.isnan(values[:, 2:4]).all()
    assert np.isfinite(values[:, 4]).mean() == pytest.approx(1 / 3, abs=0.02)
    np.testing.assert_allclose(np.nanmedian(values[:, 6:], axis=0), [0.4, 0.5, 0.6], rtol=1e-6)


def test_calibration_survives_errors_and_a_lost_tracker_comes_back_calibrated(sdk, tmp_path):
    rig, device = sdk
    with crew_of(tmp_path, rig, m.Role.TRACKER) as crew:
        inlet = inlet_of(rig["gaze"]["stream"])
        steps = [
            ("enter", {}),
            ("collect", {"x": 0.5, "y": 0.5}),
            ("discard", {"x": 0.5, "y": 0.5}),
            ("compute", {}),
        ]
        assert [answer(crew, action, **where) for action, where in steps] == [""] * 4
        (device / "no_points").touch()
        assert answer(crew, "compute") == "it returned no points"
        (device / "raises").touch()
        assert "EyeTrackerInternalError" in answer(crew, "collect", x=0.1, y=0.1)

        (device / "unplugged").touch()
        report(crew, m.Trouble, lambda trouble: "is lost" in (trouble.text or ""))
        wait_for(lambda: "bridge ends" in (tmp_path / "run-01.log").read_text("utf-8"))
        (device / "unplugged").unlink()
        report(crew, m.Trouble, lambda trouble: trouble.text is None)
        assert len(next(gaze(inlet))) >= 60
        assert answer(crew, "enter") == ""
    calls = (device / "calls").read_text("utf-8").split()
    assert calls[-3:] == [
        "calibration_apply",
        "calibration_enter_calibration_mode",
        "calibration_leave_calibration_mode",
    ]


def test_a_tracker_that_is_not_there_fails_the_preflight(sdk, tmp_path):
    rig, device = sdk
    (device / "unplugged").touch()
    with crew_of(tmp_path, rig, m.Role.TRACKER) as crew:
        (finding,) = report(crew, m.Ready).findings
    assert (finding.status, "Plug it in" in finding.remedy) == ("failed", True)


def test_an_sdk_that_was_never_fetched_names_the_command(tmp_path):
    rig = {"gaze": {"source": "tobii", "stream": "x"}, "tobii": {"folder": str(tmp_path)}}
    with crew_of(tmp_path, rig, m.Role.TRACKER) as crew:
        assert "prepare-tobii" in report(crew, m.Ready).findings[0].remedy
