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


def say_findings(findings: "Iterable[Finding]") -> None:
    for finding in findings:
        status = finding.status if finding.status == "ok" else finding.status.upper()
        say(f"{status:<8}{finding.check:<12}{finding.message}")
        if finding.remedy:
            say(f"{'':<20}{finding.remedy}")
