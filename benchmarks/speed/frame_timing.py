"""The presenter's frames, with the recorder and the monitor running, and the mirror open.

The mirror is the console's, in Chromium. Then it is only asked for, as by a tablet, which draws
on a processor of its own. An argument sets the seconds; by default 90.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from random import Random

import numpy as np

from benchmarks.live_programs import await_line, monitor_arguments, started, stream_prefix
from benchmarks.open_console import open_console
from toddlerp.acquisition import lsl
from toddlerp.acquisition.stream_finder import StreamFinder
from toddlerp.hardware_configs.rig import Screen, load_rig
from toddlerp.paradigms.battery import Battery
from toddlerp.paradigms.devices.gaze_sources import StreamedGaze
from toddlerp.paradigms.devices.screen import NoWindow
from toddlerp.paradigms.devices.silence import Silence
from toddlerp.paradigms.frames import Picture, Scene
from toddlerp.paradigms.playback import Playback
from toddlerp.paradigms.protocol import load_protocol
from toddlerp.paradigms.stage import Viewing
from toddlerp.visit.link import Link
from toddlerp.visit.messages import Role
from toddlerp.visit.page.address import Address
from toddlerp.visit.workers.presenter import Outlets, Reporter, commands_since

AMPLIFIER = """
eeg.device = "enobio"
eeg.stream = "{0}-EEG"
eeg.channels = ["Fpz", "Fz", "Cz", "Oz", "C3", "C4", "P7", "P8"]
markers.stream = "{0}-Task"
"""
TABLET = """
import sys, time, contextlib, urllib.request as web
while True:
    with contextlib.suppress(OSError):
        web.build_opener(web.ProxyHandler({})).open(sys.argv[1] + "api/scene").read()
    time.sleep(0.01)  # the answer waits for the next frame that is due
"""


class TimedScreen(NoWindow):
    """Times all that happens between frames, and sends a gaze sample at a random moment in each."""

    def __init__(self, gaze_stream):
        super().__init__()
        self.work_s, self.sent_s, self._left_s = [], 0.0, lsl.now_s()
        self.cpu_s, self._left_cpu_s = [], time.thread_time()
        self._outlet, self._random = lsl.gaze_outlet(gaze_stream, 60), Random(0)

    def show(self, scene):
        self.work_s.append(lsl.now_s() - self._left_s)
        self.cpu_s.append(time.thread_time() - self._left_cpu_s)
        time.sleep(self._random.uniform(0, 0.014))
        self.sent_s = lsl.now_s()
        self._outlet.push([[0.5] * 4], np.array([self.sent_s]))
        self._left_s = super().show(scene)
        self._left_cpu_s = time.thread_time()
        return self._left_s


def frame_work(folder, seconds, in_browser):
    prefix = stream_prefix()
    amplifier = AMPLIFIER.format(prefix)
    (folder / "amplifier.toml").write_text(amplifier, encoding="utf-8")
    (folder / "rig.toml").write_text(f'{amplifier}gaze.stream = "{prefix}-Gaze"', encoding="utf-8")
    rig = load_rig(folder / "rig.toml")
    screen, battery = (
        TimedScreen(rig.gaze.stream),
        Battery(load_protocol("fasterp")[0], Viewing(53, 30, 60, 60), 0),
    )
    speaker = Silence(True)
    playback = Playback(battery, screen, speaker, Outlets(rig, []), rig.screen)
    with (
        started("simulate-devices", "--rig", folder / "amplifier.toml") as devices,
        started(*monitor_arguments(folder / "rig.toml", "fasterp", folder)) as monitor,
        StreamFinder({"gaze": rig.gaze.stream}, frozenset({"gaze"})) as finder,
        ExitStack() as stack,
    ):
        await_line(devices, "Sending")
        url, address = await_line(monitor, "page is at").split()[-1], Address.choose(0)
        await_line(monitor, "Recording starts")
        relay = subprocess.Popen(
            [sys.executable, "-m", "benchmarks.mirror_relay", str(address.port), url],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
        )
        stack.callback(stack.enter_context(relay).kill)
        link, n_mirrored = Link(Role.PRESENTER, relay.stdout, relay.stdin), 0
        if in_browser:
            _, tab = stack.enter_context(open_console(folder, address.url()))
        else:
            tablet = subprocess.Popen([sys.executable, "-c", TABLET, address.url()])
            stack.callback(stack.enter_context(tablet).kill)
        gaze, on_time = StreamedGaze(finder, rig), []
        reporter = Reporter(link)
        for _ in range(60 * (seconds + 5)):
            samples = gaze.new_samples()
            on_time.append(bool(samples) and abs(samples[-1].time_s - screen.sent_s) < 0.001)
            commands = commands_since(screen, link)
            frame = playback.advance(lsl.now_s(), samples, commands)
            reporter.report(frame, speaker)
            reporter.mirror(frame.scene, samples, commands)
            n_mirrored += len(commands)
        is_blank = in_browser and not tab.get_attribute("#glass", "data-pictures")
        if is_blank or n_mirrored < 2 * seconds:
            raise SystemExit(f"The mirror was not kept drawn: {n_mirrored} frames were asked for.")
    median_ms, worst_ms = 1000 * np.percentile(screen.work_s[300:], [50, 99])
    print(
        f"our work in a frame: median {median_ms:.2f} ms, 99% within {worst_ms:.2f} ms "
        f"({battery.progress.done} trials, {n_mirrored} frames mirrored)"
    )
    median_ms, worst_ms = 1000 * np.percentile(screen.cpu_s[300:], [50, 99])
    print(f"the same in processor time: median {median_ms:.2f} ms, 99% within {worst_ms:.2f} ms")
    print(
        f"gaze samples acted on in the very next frame: {np.mean(on_time[300:]):.2%} of "
        f"{60 * seconds}"
    )


def stamps_against_flips():
    """PsychoPy's own time for each flip is the standard, moved onto LSL's clock."""
    from psychopy import logging

    from toddlerp.paradigms.devices.psychopy_screen import PsychopyScreen

    screen = PsychopyScreen(Screen(window_px=(960, 540)), 30)
    screen.load(["dog"], {})
    offset_s = np.median([lsl.now_s() - logging.defaultClock.getTime() for _ in range(999)])
    errors_s = [
        screen.show(Scene((Picture("dog", 17, 17),))) - screen.window._frameTime - offset_s
        for _ in range(2000)
    ]
    screen.close()
    median_ms, worst_ms = 1000 * np.percentile(np.abs(errors_s), [50, 99])
    print(
        f"a marker's stamp against its flip: median {median_ms:.3f} ms, 99% within "
        f"{worst_ms:.3f} ms"
    )


def main(seconds=90):
    for in_browser in (True, False):
        print("With a browser on this computer" if in_browser else "With the mirror sent elsewhere")
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            frame_work(Path(folder), seconds, in_browser)
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        print("There is no display, so stamps were not compared with flips.")
    else:
        stamps_against_flips()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
