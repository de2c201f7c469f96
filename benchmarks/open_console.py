"""The real console, open in a real browser, on a visit that a benchmark runs by itself."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from benchmarks.live_programs import await_line, started
from toddlerp.console.running import Desk, Status

_ONLY_LOOPBACK = (
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
)


@contextmanager
def open_console(study, monitor_url, script=""):
    """Give the console's process and the browser's tab. ``script`` runs before the page's own."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        raise SystemExit("This benchmark needs Chromium, to open the console in.")
    desk = Desk(study.resolve())
    try:
        with (
            desk.lock("visit"),
            started("console", study, "--no-browser", "--port", 0) as console,
            sync_playwright() as playwright,
            playwright.chromium.launch(executable_path=chromium, args=_ONLY_LOOPBACK) as browser,
        ):
            desk.post(Status(subject="001", session="01", phase="recording", url=monitor_url))
            tab = browser.new_page(viewport={"width": 1366, "height": 768})
            tab.add_init_script(script)
            tab.goto(await_line(console, "page is at").split()[-1] + "live")
            tab.wait_for_selector("#live[data-stage]")
            yield console, tab
    finally:
        shutil.rmtree(desk.folder, ignore_errors=True)
