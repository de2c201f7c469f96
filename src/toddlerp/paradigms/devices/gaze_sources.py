"""Where the presenter's gaze comes from. Neither source ever waits."""

import math

import numpy as np

from toddlerp.acquisition import lsl
from toddlerp.acquisition.stream_finder import StreamFinder
from toddlerp.hardware_configs.gaze_labels import GazeFormat, head_columns
from toddlerp.hardware_configs.rig import Rig
from toddlerp.paradigms.devices.screen import NoWindow
from toddlerp.paradigms.frames import GazeSample


class StreamedGaze:
    def __init__(self, finder: StreamFinder, rig: Rig) -> None:
        self._finder, self._rig = finder, rig
        self._inlet: lsl.Inlet | None = None
        self._form: GazeFormat | None = None
        self._head: list[int] = []

    def new_samples(self) -> list[GazeSample]:
        for _, inlet in self._finder.new_inlets():
            labels = inlet.header.labels
            self._inlet, self._form = inlet, GazeFormat.of(labels, inlet.header.units, self._rig)
            self._head = head_columns(labels)
        if not self._inlet or (offset_s := self._inlet.clock_offset_s()) is None:
            return []
        values, stamps_s = self._inlet.pull()
        if not (len(stamps_s) and self._form):
            return []
        samples, all_xy = [], self._form.eyes_xy(values.astype(np.float64)).reshape(-1, 4).tolist()
        for row, eyes_xy, stamp_s in zip(values.tolist(), all_xy, stamps_s.tolist(), strict=True):
            head_xyz = [row[column] for column in self._head]
            seen = head_xyz and math.isfinite(sum(head_xyz))
            samples.append(GazeSample(stamp_s + offset_s, eyes_xy, head_xyz if seen else None))
        return samples


class MouseGaze:
    """For rehearsal. It is recorded as a tracker's gaze would be."""

    def __init__(self, screen: NoWindow, stream: str) -> None:
        self._screen = screen
        self._outlet = lsl.gaze_outlet(stream, screen.refresh_hz)

    def new_samples(self) -> list[GazeSample]:
        sample = GazeSample(lsl.now_s(), [*(self._screen.mouse_xy() or (math.nan, math.nan))] * 2)
        self._outlet.push([sample.eyes_xy], np.array([sample.time_s]))
        return [sample]
