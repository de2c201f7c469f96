"""The rig's optional camera, and how FFmpeg names it on each system."""

import sys
from typing import Annotated, Literal

from pydantic import Field

from toddlerp.settings_model import Count, Name, Number, Positive, Section

Driver = Literal["dshow", "avfoundation", "v4l2", "lavfi"]
_Side = Annotated[Count, Field(ge=16, le=4096, multiple_of=2)]
_DRIVERS: dict[str, Driver] = {"win32": "dshow", "darwin": "avfoundation"}


class Camera(Section):
    device: Name
    microphone: Name | None = None
    driver: Driver | None = None  # by default, this system's
    size_px: tuple[_Side, _Side] = (640, 480)
    rate_hz: Positive = 30
    delay_ms: Number = 0  # from the light to the frame's arrival

    def ffmpeg_input(self, platform: str = sys.platform) -> list[str]:
        driver = self.driver or _DRIVERS.get(platform, "v4l2")
        if driver == "lavfi":  # a generated picture, which sets its own size and pace
            sound = ["-f", "lavfi", "-i", self.microphone] if self.microphone else []
            return ["-f", "lavfi", "-i", self.device, *sound]
        mode = ["-f", driver, "-video_size", "{}x{}".format(*self.size_px)]
        mode += ["-framerate", f"{self.rate_hz:g}"]
        if driver == "dshow":  # its default buffer holds three frames, and half a second of sound
            sound_name = f":audio={self.microphone}" if self.microphone else ""
            buffers = ["-rtbufsize", "100M", "-audio_buffer_size", "50"]
            return [*mode, *buffers, "-i", f"video={self.device}{sound_name}"]
        if driver == "avfoundation":
            return [*mode, "-i", f"{self.device}:{self.microphone or 'none'}"]
        # The FFmpeg that we install has no ALSA. PipeWire answers as PulseAudio too.
        sound = ["-f", "pulse", "-i", self.microphone] if self.microphone else []
        return [*mode, "-i", self.device, *sound]
