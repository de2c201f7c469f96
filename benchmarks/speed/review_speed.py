"""Turning pages of 30 minutes of 129 channels at 1000 Hz, from the key to the drawn page."""

import re
import shutil
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.process_cost import TODDLERP
from toddlerp.files.settings import load_analysis
from toddlerp.hardware_configs.gaze_labels import GAZE_LABELS
from toddlerp.hardware_configs.rig import Rig
from toddlerp.hardware_configs.sites import EGI_128
from toddlerp.recordings.visit_folder import RunRecord, VisitFolder
from toddlerp.recordings.xdf.stream_header import header_xml
from toddlerp.recordings.xdf.writer import XdfWriter

SECONDS, N_TURNS = 1800, 40
OFFLINE = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
OFFLINE += ["--disable-background-networking", "--disable-component-update"]
TURN = """key => new Promise(done => {
  const began = performance.now();
  new MutationObserver((_, self) => (self.disconnect(), requestAnimationFrame(() => done(performance.now() - began))))
    .observe(document.querySelector("main"), { attributeFilter: ["data-start"] });
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
})"""  # noqa: E501


def write_visit(study: Path) -> None:
    """Noise, with gaze at 600 Hz and a trial every second."""
    rig = Rig.model_validate({"eeg": {"mains_hz": 50}})
    record = RunRecord(subject="1", session="1", rig=rig, analysis=load_analysis("vep"))
    noise_uv = np.random.default_rng(0).normal(20_000, 20, (7000, 129)).astype("<f4")
    with VisitFolder.in_study(study, "1", "1").add_run(record).open("ab") as file:
        writer = XdfWriter(file, {})
        eeg = writer.add_stream(header_xml("EEG", "EEG", EGI_128, 1000, "float32", "microvolts"))
        gaze = writer.add_stream(header_xml("G", "Gaze", GAZE_LABELS, 600, "float32", "normalized"))
        codes = writer.add_stream(header_xml("M", "Markers", ("code",), 0, "int32", ""))
        for second in range(SECONDS):
            for stream in (eeg, gaze, codes) if second % 5 == 0 else ():  # as recorders do
                writer.write_clock_offset(stream, second, 0)
            values_uv = noise_uv[second % 7 * 1000 :][:1000]
            writer.write_samples(eeg, values_uv, second + np.arange(1000) / 1000)
            writer.write_samples(gaze, np.full((600, 4), 0.5), second + np.arange(600) / 600)
            writer.write_samples(codes, np.array([[340]]), np.array([second + 0.3]))
        writer.write_footers()


def turns(page, console, when: str) -> None:
    used_s = sum(console.cpu_times()[:2])
    keys = (["ArrowRight"] * 9 + ["End"] + ["ArrowLeft"] * 9 + ["Home"]) * (N_TURNS // 20)
    took_ms = [page.evaluate(TURN, key) for key in keys]
    own_ms = 1000 * (sum(console.cpu_times()[:2]) - used_s) / len(keys)
    median, most = np.percentile(took_ms, [50, 95])
    print(
        f"a page, {when}: median {median:.0f} ms, 95% within {most:.0f}; the console's "
        f"processor time is {own_ms:.0f} ms (load {psutil.getloadavg()[0]:.1f})"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as study, sync_playwright() as playwright:
        write_visit(Path(study))
        command = [*TODDLERP, "console", study, "--no-browser", "--port", "0"]
        console, sizes_mb = psutil.Popen(command, stdout=subprocess.PIPE, text=True), []

        def watch():
            with suppress(psutil.Error):
                while console.poll() is None:
                    sizes_mb.append(console.memory_info().rss / 1e6)
                    time.sleep(0.05)

        threading.Thread(target=watch, daemon=True).start()
        try:
            url = re.search(r"http\S+", console.stdout.readline())[0]
            chromium = playwright.chromium
            browser = chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.set_default_timeout(900_000)
            page.goto(f"{url}review?subject=1&session=1")
            page.wait_for_selector("main[data-start]")
            print(f"the first page: {sum(console.cpu_times()[:2]):.0f} s of processor time")
            turns(page, console, "while the trials are being cut")
            page.get_by_text("trials are kept").wait_for()
            print(f"the trials: {sum(console.cpu_times()[:2]):.0f} s")
            turns(page, console, "after that")
            print(f"the console's peak: {max(sizes_mb):.0f} MB")
        finally:
            console.kill()
            console.wait()


if __name__ == "__main__":
    main()
