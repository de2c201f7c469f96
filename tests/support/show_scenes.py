"""Show stimuli in the real window, and save what reaches the display. Argument: a folder."""

import json
import os
import sys
from pathlib import Path

from PIL import ImageGrab

from toddlerp.hardware_configs.rig import Screen
from toddlerp.paradigms.devices.psychopy_screen import PsychopyScreen
from toddlerp.paradigms.frames import Picture, Scene
from toddlerp.paradigms.stimuli.ffmpeg import video_facts

folder = Path(sys.argv[1])
wanted = json.loads((folder / "scenes.json").read_text("utf-8"))
scenes = {
    name: Scene(tuple(Picture(*p) for p in pictures), tuple(colour))
    for name, (pictures, colour) in wanted.items()
}
pictures = [picture for scene in scenes.values() for picture in scene.pictures]
videos = {p.name: video_facts(Path(p.name)).size_px for p in pictures if p.video_s is not None}
screen = PsychopyScreen(Screen(), height_cm=27)
screen.load({picture.name for picture in pictures} - videos.keys(), videos)
for name, scene in scenes.items():
    before = ImageGrab.grab(xdisplay=os.environ["DISPLAY"]).tobytes()
    for _ in range(600):  # until it has reached the display, which for a video takes a few frames
        screen.show(scene)
        shot = ImageGrab.grab(xdisplay=os.environ["DISPLAY"])
        if shot.tobytes() != before and len(shot.reduce(8).getcolors(2**16)) > 1:
            break
    shot.save(folder / f"{name}.png", compress_level=1)
    screen.show(Scene())
screen.close()
