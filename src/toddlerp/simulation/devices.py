"""The simulated child's process: an amplifier and an eye tracker, on real LSL streams."""

from toddlerp.acquisition import lsl
from toddlerp.acquisition.rig import Rig
from toddlerp.acquisition.stream_finder import StreamFinder
from toddlerp.control_link import ControlLink
from toddlerp.simulation.behaviour import GAZE_RATE_HZ
from toddlerp.simulation.child import EEG_RATE_HZ, SimulatedChild
from toddlerp.simulation.responses import CHANNELS

_TICK_S = 0.015
_EEG_LAG_S = 0.1  # time for a marker to arrive before the EEG that answers it is made


def stream_child(rig: Rig, seed: int, run: int, link: ControlLink) -> None:
    """Stream until the link closes. The child learns what is on the screen from the markers."""
    child = SimulatedChild(seed, run, rig.eeg.mains_hz or 50.0)
    eeg = lsl.Outlet(rig.streams["eeg"], "EEG", CHANNELS, EEG_RATE_HZ, unit="microvolts")
    gaze = lsl.gaze_outlet(rig.streams["gaze"], GAZE_RATE_HZ)
    markers: lsl.Inlet | None = None
    origin_s = lsl.now_s()
    with StreamFinder({"markers": rig.streams["markers"]}, frozenset({"markers"})) as finder:
        while not link.closed.wait(_TICK_S):
            for _, inlet in finder.new_inlets():
                markers = inlet
                link.send("ready")
            now_s = lsl.now_s() - origin_s
            times_s, eyes_xy = child.behaviour.gaze_until(now_s)
            gaze.push(eyes_xy.reshape(-1, 4), origin_s + times_s)
            if markers:  # from this computer, so already on our clock
                for code, stamp_s in zip(*markers.pull(), strict=True):
                    child.see(int(code[0]), float(stamp_s) - origin_s)
            times_s, eeg_uv = child.eeg_until(now_s - _EEG_LAG_S)
            eeg.push(eeg_uv, origin_s + times_s)
