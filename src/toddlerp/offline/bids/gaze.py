"""Gaze as one physio file an eye, at the tracker's own rate."""

from pathlib import Path

import numpy as np
import pandas as pd

from toddlerp.erp.arrays import Floats, Indices
from toddlerp.errors import UserError
from toddlerp.files.sidecars import Json, sidecar
from toddlerp.offline.bids.events import DECIMALS
from toddlerp.offline.bids.text_files import as_number, read_physio, write_physio
from toddlerp.recordings.recording import GazeSamples, Recording

_EYES = ("left", "right")
_XY = ["x_coordinate", "y_coordinate"]
_SHARE = "arbitrary"  # BIDS has no unit for a share of the screen
_MOST_FILLED = 5_000_000


def write_gaze(
    stem: Path, onsets_s: Floats, gaze: GazeSamples, recording: Recording, screen_is_measured: bool
) -> None:
    """A sample that the tracker omitted gets an empty row, so that rows keep to the rate."""
    order = np.argsort(onsets_s, kind="stable")
    rows = _rows(onsets_s[order])
    times_s = np.interp(np.arange(rows[-1] + 1), rows, onsets_s[order]).round(DECIMALS)
    filled_xy = np.full((len(times_s), 2, 2), np.nan, dtype=np.float32)
    filled_xy[rows] = np.where(np.isfinite(gaze.eyes_xy), gaze.eyes_xy, np.nan)[order]
    for index, eye in enumerate(_EYES):
        samples = pd.DataFrame(filled_xy[:, index], columns=_XY)
        samples.insert(0, "timestamp", times_s)
        described = {
            "PhysioType": "eyetrack",
            "RecordedEye": eye,
            "SampleCoordinateSystem": "gaze-on-screen",
            "SamplingFrequency": round(float((len(times_s) - 1) / np.ptp(times_s)), 6),
            "StartTime": float(times_s[0]),
            "timestamp": {
                "Description": "On the clock of the EEG and the events; exact, unlike the rate",
                "Units": "s",
                "Origin": "The first EEG sample",
            },
            _XY[0]: {"Description": "0 at the screen's left edge, 1 at its right", "Units": _SHARE},
            _XY[1]: {"Description": "0 at the screen's top edge, 1 at its bottom", "Units": _SHARE},
        }
        if gaze.pupils is not None and np.isfinite(gaze.pupils).any():
            sizes = np.full(len(times_s), np.nan, dtype=np.float32)
            sizes[rows] = np.where(np.isfinite(gaze.pupils), gaze.pupils, np.nan)[order, index]
            samples["pupil_size"] = sizes
            what = (
                "The pupil's diameter"
                if gaze.pupil_unit == "mm"
                else "The pupil's diameter or area"
            )
            described["pupil_size"] = {"Description": what, "Units": gaze.pupil_unit or _SHARE}
        if not screen_is_measured:  # "gaze-on-screen" promises the screen's size
            described["SampleCoordinateSystem"] = "custom"
            described["SampleCoordinateSystemDescription"] = "Shares of a screen of unknown size"
        name = f"{stem.name}_recording-eye{index + 1}_physio"
        write_physio(stem.with_name(name), samples, described | _calibration(recording, eye))


def _rows(times_s: Floats) -> Indices:
    steps_s = np.diff(times_s)
    period_s = np.median(steps_s[steps_s > 0])
    is_even = steps_s < 1.75 * period_s
    n_steps = np.where(is_even, 1, np.round(steps_s / steps_s[is_even & (steps_s > 0)].mean()))
    if n_steps.sum() - len(n_steps) > _MOST_FILLED:  # its clock jumped
        return np.arange(len(times_s))
    return np.concatenate([[0], np.cumsum(n_steps)]).astype(np.intp)


def _calibration(recording: Recording, eye: str) -> Json:
    done = [event.details for event in recording.events if event.details["event"] == "calibration"]
    if not done:
        return {}
    measured = [point.get(eye) or {} for point in done[-1].get("points", [])]
    errors_deg = [each["accuracy_deg"] for each in measured if "accuracy_deg" in each]
    facts: Json = {"CalibrationCount": len(done)}
    if errors_deg:
        facts["AverageCalibrationError"] = round(float(np.mean(errors_deg)), 3)
        facts["MaximalCalibrationError"] = max(errors_deg)
    return facts


def read_gaze(eeg_file: Path, is_ours: bool) -> GazeSamples | None:
    """On the dataset's clock. Raises `UserError` for gaze that cannot be put on the screen."""
    stem = eeg_file.stem.removesuffix("_eeg")
    times_s, eyes_xy = [], []
    for path in sorted(eeg_file.parent.glob(f"{stem}_recording-*_physio.tsv.gz")):
        facts = sidecar(path, "physio")
        if facts.get("PhysioType") != "eyetrack":
            continue
        samples = read_physio(path, facts.get("Columns", []), ["timestamp", *_XY])
        xy = samples[_XY].to_numpy()
        if is_ours:
            times_s.append(samples["timestamp"].to_numpy())
        else:  # another tracker's timestamps are on a clock of its own
            rate_hz, start_s = (as_number(facts.get(k)) for k in ("SamplingFrequency", "StartTime"))
            if not (rate_hz > 0 and np.isfinite(start_s)):
                raise UserError(f"{path.name} has no SamplingFrequency or no StartTime.")
            times_s.append(start_s + np.arange(len(xy)) / rate_hz)
            xy = _screen_shares(xy, facts, eeg_file)
        eyes_xy.append(xy)
    if not times_s:
        return None
    if all(np.array_equal(times_s[0], other) for other in times_s):
        return GazeSamples(times_s[0], np.stack(eyes_xy, axis=1))
    return GazeSamples(np.concatenate(times_s), np.concatenate(eyes_xy)[:, None])


def _screen_shares(xy_px: Floats, facts: Json, eeg_file: Path) -> Floats:
    try:
        screen = sidecar(eeg_file, "events")["StimulusPresentation"]
        is_pixels = facts[_XY[0]]["Units"].casefold() in ("pixel", "pixels", "px")
        if is_pixels and facts["SampleCoordinateSystem"] == "gaze-on-screen":
            shares: Floats = xy_px / np.array(screen["ScreenResolution"], dtype=float)
            vertical, horizontal = screen["ScreenOrigin"]
            x, y = shares.T
            x = {"left": x, "center": x + 0.5, "right": 1 - x}[horizontal]
            y = {"top": y, "center": y + 0.5, "bottom": 1 - y}[vertical]
            return np.column_stack([x, y])
    except (KeyError, TypeError, ValueError, AttributeError):
        pass
    raise UserError("It needs gaze-on-screen in pixels, with ScreenResolution and ScreenOrigin.")
