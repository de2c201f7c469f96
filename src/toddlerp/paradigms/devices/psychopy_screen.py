"""The child's screen. This is the only module that imports PsychoPy."""

import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from psychopy import event, monitors, visual
from pyglet import gl
from pyglet.window import Window
from pyglet.window import key as keys

from toddlerp.acquisition import lsl
from toddlerp.hardware_configs.rig import Screen as ScreenSettings
from toddlerp.paradigms.devices.screen import UNSYNCED_HZ, FramePacer, NoWindow, synced_refresh_hz
from toddlerp.paradigms.frames import GREY, Picture, Scene
from toddlerp.paradigms.stimuli import names
from toddlerp.paradigms.stimuli.ffmpeg import VideoReader
from toddlerp.paradigms.stimuli.pictures import load_picture

_SEEK_S = 1.0  # a video that is further than this from where it should be is opened again

# pyglet converts PsychoPy's icon with a regular expression, which holds up every visit's start.
Window.set_icon = lambda *_: None


class PsychopyScreen(NoWindow):
    def __init__(
        self, settings: ScreenSettings, height_cm: float, show_pointer: bool = False
    ) -> None:
        self._height_cm = height_cm
        self._stimuli: dict[str, Any] = {}
        self._sizes_px: dict[str, tuple[int, int]] = {}
        self._drawn: dict[str, Picture] = {}
        self._video: VideoReader | None = None
        self._video_has_frame = False
        self._flip_s = 0.0
        self.window = visual.Window(
            size=settings.window_px or (1920, 1080),  # the full screen takes its own size
            fullscr=settings.window_px is None,
            screen=settings.number,
            monitor=monitors.Monitor("toddlerp", autoLog=False),
            units="height",  # pixels differ on high-density screens; heights do not
            color=GREY,
            colorSpace="rgb255",
            allowGUI=settings.window_px is not None,
            checkTiming=False,
            title="toddlerp",
            autoLog=False,
        )
        self.size_px = (int(self.window.size[0]), int(self.window.size[1]))
        self._mouse = event.Mouse(visible=show_pointer or bool(settings.window_px), win=self.window)
        self._held_keys = keys.KeyStateHandler()
        # A key let go while another window has the focus would stay down for ever.
        self.window.winHandle.push_handlers(self._held_keys, on_deactivate=self._held_keys.clear)
        self._text = visual.TextStim(
            self.window,
            "",
            height=0.025,
            pos=(0, -0.47),
            wrapWidth=1.1,
            anchorVert="bottom",
            autoLog=False,
        )
        self._backing = visual.Rect(
            self.window, fillColor="black", opacity=0.6, anchor="bottom", pos=(0, -0.48)
        )
        synced_hz = synced_refresh_hz(self._flip, time.sleep)
        self.refresh_hz, self.synced = synced_hz or UNSYNCED_HZ, synced_hz is not None
        self._pacer = FramePacer(0 if synced_hz else 1 / UNSYNCED_HZ)

    def load(self, pictures: Iterable[str], video_sizes_px: Mapping[str, tuple[int, int]]) -> None:
        for name in (*pictures, *video_sizes_px):
            size_px = video_sizes_px.get(name)
            image = (
                Image.new("RGB", size_px)
                if size_px
                else load_picture(name, int(self.window.size[1]))
            )
            sharp = names.CHECKERBOARD.fullmatch(name) or name.startswith("square #")
            self._sizes_px[name] = image.size
            self._stimuli[name] = visual.ImageStim(
                self.window, image, size=0.01, interpolate=not sharp, autoLog=False
            )
            self._stimuli[name].draw()  # a first draw is slow, and must not fall in a trial
        self.window.clearBuffer()

    def show(self, scene: Scene) -> float:
        self.draw(scene)
        self._pacer.wait()
        self._pacer.flipped(self._flip())
        return self._flip_s

    def draw(self, scene: Scene) -> None:
        # Window.color would take effect only a flip later.
        gl.glClearColor(*(level / 255 for level in scene.background), 1)
        gl.glClear(gl.GL_COLOR_BUFFER_BIT)
        for picture in scene.pictures:
            if picture.video_s is None or self._advance_video(picture.name, picture.video_s):
                self._draw_picture(picture)
        if self._video and all(picture.video_s is None for picture in scene.pictures):
            self._close_video()
        if scene.text:
            if self._text.text != scene.text:
                self._text.text = scene.text
                self._backing.size = np.divide(self._text.boundingBox, self.window.size[1]) + 0.02
            self._backing.draw()
            self._text.draw()

    def pressed_keys(self) -> list[str]:
        return [name.removeprefix("num_").replace("enter", "return") for name in event.getKeys()]

    def is_held(self, key: str) -> bool:
        return bool(self._held_keys[getattr(keys, key.upper())])

    def mouse_xy(self) -> tuple[float, float] | None:
        x, y = self._mouse.getPos()
        width_px, height_px = self.window.size
        return None if any(self._mouse.getPressed()) else (0.5 + x * height_px / width_px, 0.5 - y)

    def close(self) -> None:
        self._close_video()
        self.window.close()

    def _draw_picture(self, picture: Picture) -> None:
        stimulus = self._stimuli[picture.name]
        if self._drawn.get(picture.name) != picture:  # PsychoPy's setters are slow
            self._drawn[picture.name] = picture
            size_px = np.array(self._sizes_px[picture.name])
            cm_per_px = min(picture.width_cm / size_px[0], picture.height_cm / size_px[1])
            stimulus.size = size_px * cm_per_px / self._height_cm
            stimulus.pos = (picture.x_cm / self._height_cm, picture.y_cm / self._height_cm)
            stimulus.ori = picture.rotation_deg
            if stimulus.opacity != picture.opacity:
                stimulus.opacity = picture.opacity
        stimulus.draw()

    def _advance_video(self, name: str, at_s: float) -> bool:
        """Put the frame that is due in the video's texture. False until the first is decoded."""
        size_px = self._sizes_px[name]
        video = self._video
        if not video or video.path != Path(name) or at_s < video.position_s - _SEEK_S:
            self._close_video()
            self._video = video = VideoReader(Path(name), size_px, at_s)
        if frame := video.newest_frame(at_s):
            self._video_has_frame = True
            # Setting ImageStim.image would build a new texture, which takes several frames.
            gl.glBindTexture(gl.GL_TEXTURE_2D, self._stimuli[name]._texID)
            gl.glPixelStorei(gl.GL_UNPACK_ALIGNMENT, 1)
            gl.glTexSubImage2D(
                gl.GL_TEXTURE_2D, 0, 0, 0, *size_px, gl.GL_RGB, gl.GL_UNSIGNED_BYTE, frame
            )
            gl.glBindTexture(gl.GL_TEXTURE_2D, 0)
        return self._video_has_frame

    def _close_video(self) -> None:
        if self._video:
            self._video.close()
        self._video, self._video_has_frame = None, False

    def _flip(self) -> float:
        # What flip() returns is on PsychoPy's clock, so read LSL's as soon as the buffers swap.
        self.window.callOnFlip(self._stamp)
        self.window.flip()
        return self._flip_s

    def _stamp(self) -> None:
        self._flip_s = lsl.now_s()
