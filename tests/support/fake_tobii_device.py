"""A tracker, in the place of the SDK's compiled part. All of the SDK's Python runs above it.

It opens no socket. Files beside it switch its faults on: "unplugged", "no_points" and "raises".
Its search, which asks no network, misses it the first two times.
"""

import math
import threading
import time
from pathlib import Path

HERE = Path(__file__).parent
HAS_TRACK_BOX = (HERE.parents[1] / "implementation" / "TrackBox.py").exists()
CLOCK_AHEAD_US = 5_000_000_000
OK, NOT_SUPPORTED, CONNECTION_FAILED, INTERNAL_ERROR = 0, 202, 204, 200
GAZE, NOTIFICATIONS, POSITION = 1, 5, 8 if HAS_TRACK_BOX else 7
DEVICE = {
    **dict.fromkeys(("address", "device_name", "firmware_version", "runtime_version"), "fake"),
    "model": "X2-60",
    "serial_number": "FAKE-1",
    "device_capabilities": ("capability_can_do_screen_based_calibration",),
    "core_eyetracker": 1,
}
subscribers, collected, searches = {}, [], []


def startup():
    threading.Thread(target=deliver, daemon=True).start()


def cleanup():
    pass


def fault(name):
    return (HERE / name).exists()


def call_function(name, arguments, answer):
    if "calibration" in name:
        with (HERE / "calls").open("a", encoding="utf-8") as calls:
            calls.write(name + "\n")
    answer(result_of(name, arguments))
    return OK


def result_of(name, arguments):
    if name == "get_system_time_stamp":
        return OK, time.monotonic_ns() // 1000 + CLOCK_AHEAD_US
    if name == "get_sdk_version":
        return OK, "1.11.0" if HAS_TRACK_BOX else "2.1.0"
    if fault("unplugged"):
        return CONNECTION_FAILED, None
    if name == "subscribe_to":
        if arguments[0] == POSITION and HAS_TRACK_BOX:
            return (NOT_SUPPORTED,)
        subscribers[arguments[0]] = arguments[2]
    if name == "screen_based_calibration_collect_data":
        collected.append(arguments[1:])
        return (INTERNAL_ERROR if fault("raises") else OK,)
    if name == "screen_based_calibration_get_calibration_points":
        return OK, [] if fault("no_points") else [calibration_point(xy) for xy in collected]
    known = {
        "get_device": DEVICE,
        "get_gaze_output_frequency": 60.0,
        "calibration_retrieve": b"eyes",
    }
    if name == "find_all_eyetrackers":
        searches.append(name)
        return OK, [DEVICE] * (len(searches) > 2)
    return OK, known.get(name)


def calibration_point(xy):
    eyes = {f"{eye}_sample_position": xy for eye in ("left", "right")}
    return {"position": xy, "left_validity": 1, "right_validity": 1, **eyes}


def gaze_sample(number):
    """The left eye's x is the time within its second. The right eye is flagged invalid."""
    time_s = number / 60
    sample = {"system_time_stamp": round(time_s * 1e6) + CLOCK_AHEAD_US, "device_time_stamp": 0}
    for eye, valid in (("left", 1), ("right", 0)):
        sample |= {
            f"{eye}_gaze_point_on_display_area": (time_s % 1, 0.5),
            f"{eye}_gaze_point_validity": valid,
            f"{eye}_pupil_diameter": math.nan if number % 3 else 3.5,
            f"{eye}_pupil_validity": int(valid and not number % 3),
            f"{eye}_gaze_origin_validity": valid,
        }
        if HAS_TRACK_BOX:
            sample[f"{eye}_gaze_origin_in_trackbox_coordinate_system"] = (0.4, 0.5, 0.6)
    return sample


def deliver():
    """In bursts 160 ms apart."""
    n_sent = int(time.monotonic() * 60)
    while not fault("unplugged"):
        time.sleep(0.16)
        place = {"left_user_position": (0.4, 0.5, 0.6), "left_user_position_validity": 1}
        place |= {"right_user_position": (math.nan,) * 3, "right_user_position_validity": 0}
        subscribers.get(POSITION, bool)(place)
        while n_sent < time.monotonic() * 60 - 1:
            subscribers.get(GAZE, bool)(gaze_sample(n_sent := n_sent + 1))
    lost = {"notification_type": "eyetracker_notification_connection_lost", "system_time_stamp": 0}
    subscribers.get(NOTIFICATIONS, bool)(lost)
