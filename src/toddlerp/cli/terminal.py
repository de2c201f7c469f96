"""What the user sees and presses while a command runs."""

import os
import signal
import sys
import threading
import webbrowser
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from toddlerp.acquisition.findings import Finding
    from toddlerp.visit.job import Job


def say(text: str) -> None:
    with suppress(OSError):  # a closed terminal must not end a recording
        print(text, flush=True)


def warn(text: str) -> None:
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)


@contextmanager
def stop_requests() -> Iterator[list[int]]:
    """Collect Ctrl-C and its kin in a list, so that they cannot break into a clean-up."""
    requests: list[int] = []
    numbers = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, n)]
    earlier = {n: signal.signal(n, lambda number, _: requests.append(number)) for n in numbers}
    try:
        yield requests
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def open_browser(url: str) -> None:
    # With no desktop, Python would start a text browser in our terminal.
    if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def say_how_to_operate(job: "Job") -> None:
    if job.showing and job.showing.prepare:
        where = "in the task's window, or their buttons" if job.showing.window else "as buttons"
        say(f"Press the keys that are asked for {where} on the page. They do nothing here.")
    if job.settings.rig.gaze and job.settings.rig.gaze.source == "mouse":
        say(
            "The mouse is the child's gaze: point at each picture. To look away, hold a button "
            "or leave the window."
        )


def say_findings(findings: "Iterable[Finding]") -> None:
    for finding in findings:
        status = finding.status if finding.status == "ok" else finding.status.upper()
        say(f"{status:<8}{finding.check:<12}{finding.message}")
        if finding.remedy:
            say(f"{'':<20}{finding.remedy}")
