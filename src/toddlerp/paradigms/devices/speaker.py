"""The speaker. This is the only module that imports sounddevice.

Sounds are mixed into one stream that never stops, so each starts on a chosen sample, and its
marker is stamped with the time at which the sound card says that sample leaves.
"""

import queue
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from toddlerp.acquisition import lsl
from toddlerp.errors import UserError, listing
from toddlerp.paradigms.frames import Track
from toddlerp.paradigms.stimuli.sounds import Samples, load_sound

_LATENCY_S = 0.05  # enough to ride out a slow frame; it is known, so it costs no accuracy
_MARGIN_S = 0.04
_BLOCKS_REMEMBERED = 100


@dataclass
class _Voice:
    samples: Samples
    position: int = 0
    volume: float = 1.0
    loops: bool = False
    at_s: float | None = None  # None once it has begun
    code: int | None = None


class Speaker:
    def __init__(self, device: str | None) -> None:
        try:
            import sounddevice
        except (OSError, ModuleNotFoundError) as error:
            raise UserError(
                f"There is no sound: {error}. On Linux, install the package libportaudio2."
            ) from error
        try:
            facts = sounddevice.query_devices(device, "output")
            self._rate_hz = round(facts["default_samplerate"])
            self._stream = sounddevice.OutputStream(
                self._rate_hz, device=device, channels=2, latency=_LATENCY_S, callback=self._fill
            )
        except (sounddevice.PortAudioError, ValueError) as error:
            found = [d["name"] for d in sounddevice.query_devices() if d["max_output_channels"]]
            choice = (
                f", or set sound.device in the rig to one of: {listing(found)}" if found else ""
            )
            raise UserError(
                f"The sound device {repr(device) if device else 'of this computer'} cannot be "
                f"opened. Plug in a speaker{choice}."
            ) from error
        self.name = str(facts["name"])
        self.lead_s = float(self._stream.latency) + _MARGIN_S
        self._sounds: dict[str, Samples] = {}
        self._track: Track | None = None
        self._track_voice: _Voice | None = None
        self._looped: dict[str, _Voice] = {}
        self._planned: queue.SimpleQueue[_Voice] = queue.SimpleQueue()
        self._started: queue.SimpleQueue[tuple[float, int]] = queue.SimpleQueue()
        self._voices: list[_Voice] = []
        self._clock_offsets_s: deque[float] = deque(maxlen=_BLOCKS_REMEMBERED)

    @property
    def working(self) -> bool:
        return bool(self._stream.active)

    def load(self, names: Iterable[str]) -> None:
        self._sounds = {name: load_sound(name, self._rate_hz) for name in names}
        self._stream.start()

    def set_track(self, track: Track | None) -> None:
        if track == self._track:
            return
        self._track, voice = track, None
        if track and track.name in self._sounds:  # a video may have no sound
            samples = self._sounds[track.name]
            if track.from_s is None:
                voice = self._looped.setdefault(track.name, _Voice(samples, 0, track.volume, True))
            else:  # ahead by the stream's latency, to stay in step with the picture
                position = round((track.from_s + self._stream.latency) * self._rate_hz)
                voice = _Voice(samples, position, track.volume)
        self._track_voice = voice

    def play(self, name: str, at_s: float, code: int | None) -> None:
        self._planned.put(_Voice(self._sounds[name], at_s=at_s, code=code))

    def started(self, now_s: float) -> list[tuple[float, int]]:
        return [self._started.get() for _ in range(self._started.qsize())]

    def close(self) -> None:
        self._stream.close()

    def _fill(self, block: NDArray[np.float32], n_samples: int, times: Any, _: object) -> None:
        """PortAudio calls this from its own thread."""
        now_s = lsl.now_s()
        if times.outputBufferDacTime and times.currentTime:
            # Waiting for Python only makes our reading late, so the least offset is the true one.
            self._clock_offsets_s.append(now_s - times.currentTime)
            block_s = times.outputBufferDacTime + min(self._clock_offsets_s)
        else:  # some drivers give no times
            block_s = now_s + self._stream.latency
        block[:] = 0
        self._voices += [self._planned.get() for _ in range(self._planned.qsize())]
        for voice in filter(None, (self._track_voice, *self._voices)):
            start = 0
            if voice.at_s is not None:
                start = max(round((voice.at_s - block_s) * self._rate_hz), 0)
                if start >= n_samples:
                    continue
                voice.at_s = None
                if voice.code:
                    self._started.put((block_s + start / self._rate_hz, voice.code))
            _mix(voice, block[start:])
        self._voices = [voice for voice in self._voices if voice.position < len(voice.samples)]
        np.clip(block, -1, 1, out=block)


def _mix(voice: _Voice, block: NDArray[np.float32]) -> None:
    stop = voice.position + len(block)
    if voice.loops:
        part = voice.samples.take(np.arange(voice.position, stop), axis=0, mode="wrap")
    else:
        part = voice.samples[voice.position : stop]
    block[: len(part)] += part * np.float32(voice.volume / 32768)
    voice.position = stop % len(voice.samples) if voice.loops else stop
