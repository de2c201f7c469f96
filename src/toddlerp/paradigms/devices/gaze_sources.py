"""Where the presenter's gaze comes from. Neither source ever waits."""

import math

import numpy as np

from toddlerp.acquisition import lsl
from toddlerp.acquisition.stream_finder import StreamFinder
from toddlerp.hardware_configs.gaze_labels import gaze_columns, head_columns
from toddlerp.hardware_configs.rig import Rig
from toddlerp.paradigms.devices.screen import NoWindow
from toddlerp.paradigms.frames import GazeSample


class StreamedGaze:
    def __init__(self, finder: StreamFinder, rig: Rig) -> None:
        self._finder, self._rig = finder, rig
        self._inlet: lsl.Inlet | None = None
        self._eyes: list[int] = []
        self._head: list[int] = []

    def new_samples(self) -> list[GazeSample]:
        for _, inlet in self._finder.new_inlets():
            labels = inlet.header.labels
            self._inlet, self._eyes = inlet, gaze_columns(labels, self._rig)
            self._head = head_columns(labels)
        if not self._inlet or (offset_s := self._inlet.clock_offset_s()) is None:
            return []
        values, stamps_s = self._inlet.pull()
        samples = []
        for row, stamp_s in zip(values.tolist(), stamps_s.tolist(), strict=True):
            head_xyz = [row[column] for column in self._head]
            seen = head_xyz and math.isfinite(sum(head_xyz))
            eyes_xy = [row[column] for column in self._eyes]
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
