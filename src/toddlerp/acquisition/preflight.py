"""Checks of the streams and the disk, made by listening for a moment."""

import shutil
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from toddlerp.acquisition import lsl
from toddlerp.acquisition.findings import Finding, failure, fine, warning
from toddlerp.erp.arrays import Floats
from toddlerp.erp.trials.looking import on_screen
from toddlerp.errors import UserError, listing
from toddlerp.hardware_configs.egi import is_named
from toddlerp.hardware_configs.gaze_labels import GazeFormat
from toddlerp.hardware_configs.rig import Rig
from toddlerp.hardware_configs.sites import egi_reference
from toddlerp.recordings.doubts import filter_delay_doubt, label_doubt, unit_doubt
from toddlerp.recordings.recording import EegSamples
from toddlerp.recordings.timing.arrivals import Auditor
from toddlerp.recordings.timing.evidence import Timing, TimingSurvey
from toddlerp.recordings.timing.timeline import Timeline
from toddlerp.recordings.xdf.eeg_stream import eeg_layout

_WORST_GAZE_DELAY_S = 4.0
_WORST_RATE_ERROR = 0.02
_WORST_CLOCK_ERROR_S = 2.0
_VISIT_S = 3600  # the disk must hold an hour
_SPARE_BYTES = 200e6
_Chunk = tuple[NDArray[Any], Floats, Floats]  # values, stamps, and the last sample's arrival


def check_streams(
    rig: Rig, channels: Sequence[str], folder: Path, say: Callable[[str], None], listen_s: float
) -> list[Finding]:
    """``channels`` are those that the analysis needs."""
    needed = {
        role: name for role, name in rig.streams.items() if role in ("eeg", "markers", "gaze")
    }
    found = _await_streams(needed, rig, say)
    findings, inlets = [], {}
    for role, name in needed.items():
        rivals = [stream for stream in found if is_named(stream.name, name)]
        findings.append(_check_name(role, name, rivals, found))
        if len(rivals) == 1 and role != "markers":
            try:
                inlets[role] = lsl.Inlet(rivals[0])
            except ConnectionError:
                findings[-1] = failure(role, f"'{name}' does not answer.", "Check the firewall.")
    for inlet in inlets.values():
        inlet.clock_offset_s()  # starts LSL measuring it
    chunks = _listen(inlets.get("eeg"), listen_s if inlets else 0)
    for role, inlet in inlets.items():
        try:
            findings += (
                _check_eeg(inlet, chunks, rig, channels)
                if role == "eeg"
                else _check_gaze(inlet, rig)
            )
        except UserError as error:
            findings.append(Finding.of_message(role, "failed", str(error)))
    bytes_per_s = sum((4 * len(i.header.labels) + 9) * i.header.rate_hz for i in inlets.values())
    return [*findings, check_disk(folder, bytes_per_s)]


def check_disk(folder: Path, bytes_per_s: float) -> Finding:
    existing = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
    free_mb = shutil.disk_usage(existing).free / 1e6
    needed_mb = (bytes_per_s * _VISIT_S + _SPARE_BYTES) / 1e6
    message = f"{free_mb:,.0f} MB are free, and an hour needs {needed_mb:,.0f}."
    if free_mb >= needed_mb:
        return fine("disk", message)
    status = warning if free_mb > needed_mb / 2 else failure
    return status("disk", message, "Free some space, or choose another disk with --out.")


def _await_streams(
    needed: Mapping[str, str], rig: Rig, say: Callable[[str], None]
) -> list[lsl.FoundStream]:
    deadline_s, n_searches = time.monotonic() + rig.eeg.wait_s, 0
    while True:
        found = lsl.discover()
        missing = {n for n in needed.values() if not any(is_named(s.name, n) for s in found)}
        if not missing or time.monotonic() > deadline_s:
            return found
        if (n_searches := n_searches + 1) == 4:
            hint = " Start NIC's protocol now." if rig.eeg.device == "enobio" else ""
            say(f"Waiting up to {rig.eeg.wait_s:g} s for: {listing(sorted(missing))}.{hint}")


def _check_name(
    role: str, name: str, rivals: list[lsl.FoundStream], found: list[lsl.FoundStream]
) -> Finding:
    if not rivals:
        return failure(
            role,
            f"No stream named '{name}' was found. Streams found: "
            f"{listing(sorted(s.name for s in found))}.",
            f"Start the program that sends it, or correct the rig's {role}.stream.",
        )
    hosts = listing(sorted(stream.host for stream in rivals))
    if len(rivals) == 1:
        return fine(role, f"'{name}' is on {hosts}.")
    return failure(
        role,
        f"{len(rivals)} streams are named '{name}', on: {hosts}.",
        "Close any that an earlier run left behind, and rename another room's.",
    )


def _lateness_s(inlet: lsl.Inlet, stamp_s: float) -> float:
    return lsl.now_s() - stamp_s - (inlet.clock_offset_s() or 0)


def _listen(inlet: lsl.Inlet | None, seconds: float) -> list[_Chunk]:
    chunks, until_s = [], time.monotonic() + seconds
    while inlet and time.monotonic() < until_s:
        values, stamps_s, arrived_s = inlet.pull_on_arrival()
        if len(stamps_s):
            chunks.append((values, stamps_s, np.append(np.nan * stamps_s[1:], arrived_s)))
    time.sleep(max(until_s - time.monotonic(), 0))  # for the gaze
    return chunks


def _check_eeg(
    inlet: lsl.Inlet, chunks: list[_Chunk], rig: Rig, channels: Sequence[str]
) -> Iterator[Finding]:
    layout, scales, notes = eeg_layout(inlet.header, rig)
    for name in channels:
        layout.column(name)
    yield fine("channels", f"There are {len(layout.channels)}, with all that the analysis needs.")
    if doubt := filter_delay_doubt(layout.channels, rig):
        yield Finding.of_message("delay", "warning", doubt)
    if doubt := label_doubt(layout):
        yield Finding.of_message("labels", "warning", doubt)
    if sum(len(stamps_s) for _, stamps_s, _ in chunks) < layout.rate_hz / 2:
        raise UserError(f"'{inlet.header.name}' sends hardly any samples. Start the amplifier.")
    values, stamps_s, arrivals_s = map(np.concatenate, zip(*chunks, strict=True))
    if abs(late_s := _lateness_s(inlet, stamps_s[-1])) > _WORST_CLOCK_ERROR_S:
        yield failure(
            "clock",
            f"The EEG's timestamps are {late_s:,.1f} s from LSL's clock.",
            "Its program must stamp with LSL's local_clock().",
        )
    offset_s = inlet.clock_offset_s() or 0
    eeg = EegSamples(layout, values * scales, stamps_s, stamps_s + offset_s)
    yield _check_rate(eeg)
    audited = Auditor(layout.rate_hz).audited(eeg, arrivals_s, inlet.header.created_s + offset_s)
    yield _check_timing(TimingSurvey(Timeline.of_whole(audited)).timing())
    if doubt := unit_doubt(eeg):
        yield Finding.of_message("units", "failed", doubt)
    else:
        yield fine("units", " ".join(["The values are plausible in uV.", *notes]))
    by_design = rig.eeg.reference_channel or egi_reference(layout.channels)
    still = np.flatnonzero(~(np.ptp(eeg.values_uv, axis=0) > 0))
    if flat := [layout.channels[i] for i in still if layout.channels[i] != by_design]:
        yield warning(
            "contact",
            f"These are flat or railed: {listing(flat)}.",
            "That is usual before capping; if it stays, check their leads.",
        )
    else:
        yield fine("contact", "No channel is flat or railed.")


def _check_rate(eeg: EegSamples) -> Finding:
    nominal_hz, timeline = eeg.layout.rate_hz, Timeline.of_whole(eeg)
    # By count as well, since a source that is too slow can stamp as if it were not.
    counted_hz = (len(eeg.stamps_s) - 1) / max(float(np.ptp(eeg.stamps_s)), 1e-9)
    message = f"{counted_hz:.1f} samples came a second, of a nominal {nominal_hz:g}."
    if abs(counted_hz / nominal_hz - 1) < _WORST_RATE_ERROR:
        return fine("rate", message)
    if 1 < len(timeline.spans()) < 10:
        return warning("rate", message, "Samples are being lost: check the radio link or cable.")
    status = warning if abs(counted_hz / nominal_hz - 1) < 0.05 else failure
    return status("rate", message, "Set the same rate in the amplifier and in its program.")


def _check_timing(timing: Timing) -> Finding:
    if timing.doubts:
        return Finding.of_message("timing", "warning", timing.doubts[0])
    message = " ".join(timing.evidence)
    if timing.n_gaps or timing.n_fills:
        return warning("timing", message, "Samples are being lost: check the radio link or cable.")
    return fine("timing", message)


def _check_gaze(inlet: lsl.Inlet, rig: Rig) -> Iterator[Finding]:
    form = GazeFormat.of(inlet.header.labels, inlet.header.units, rig)
    values, stamps_s = inlet.pull()
    values = values.astype(np.float64)
    eyes_xy = form.eyes_xy(values)
    if len(stamps_s) and abs(late_s := _lateness_s(inlet, stamps_s[-1])) > _WORST_GAZE_DELAY_S:
        yield failure(
            "eyes",
            f"The gaze's timestamps are {late_s:,.1f} s from LSL's clock.",
            "Its program must stamp with LSL's local_clock().",
        )
    elif not np.isfinite(eyes_xy).any():
        yield warning("eyes", "The tracker sees no eyes.", "Look at the screen and check again.")
    elif form.size_doubt(values):
        yield failure(
            "eyes", "The gaze is in pixels.", "Give the screen's size as gaze.screen_px in the rig."
        )
    else:
        share = on_screen(eyes_xy).mean()
        yield fine("eyes", f"{len(stamps_s)} samples came, {share:.0%} of them on the screen.")
