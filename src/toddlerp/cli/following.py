"""Following a visit in the terminal: its events are printed, and Ctrl-C stops it."""

import os
import signal
import sys
import threading
import webbrowser
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from toddlerp.acquisition.findings import Finding
from toddlerp.cli.analysis_commands import say_scores
from toddlerp.cli.terminal import say, warn
from toddlerp.visit.events import Alarm, End, Progress, Question, VisitState
from toddlerp.visit.handle import Visit


def follow(
    visit: Visit, hints: Iterable[str] = (), browser: bool = False, findings: bool = True
) -> End:
    """Print a visit's events until its end, and ``hints`` once it is recording."""
    with stopped_by_signals(visit), visit:
        for event in visit.events():
            match event:
                case Finding() if findings and event.status != "failed":  # the error names those
                    say_finding(event)
                case Question() | Progress() if event.text:
                    say(event.text)
                case Progress(state=VisitState.RECORDING) if hints:
                    say("\n".join(hints))
                    hints = ()
                case Alarm():
                    warn(f"Warning: {event.text}")
                case End() if event.analysis:
                    say_scores(event.analysis)
            if browser and visit.url:
                browser = False
                open_browser(visit.url)
    return visit.wait()


@contextmanager
def stopped_by_signals(visit: Visit) -> Iterator[None]:
    """Turn Ctrl-C and its kin into `Visit.stop`, so that they cannot break into a clean-up."""
    names = ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]

    def stop(number: int, _: object) -> None:
        if number == getattr(signal, "SIGHUP", None):
            # A closing terminal may send it twice, and a second stop would hurry the end.
            signal.signal(number, signal.SIG_IGN)
        visit.stop()

    earlier = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def say_finding(finding: Finding) -> None:
    status = finding.status if finding.status == "ok" else finding.status.upper()
    say(f"{status:<8}{finding.check:<12}{finding.message}")
    if finding.remedy:
        say(f"{'':<20}{finding.remedy}")


def operating_hints(prepare: bool, window: bool = True, by_mouse: bool = False) -> list[str]:
    hints = ["Recording. Ctrl-C here, or Escape in the task's window, ends the visit."]
    if prepare:
        where = "in the task's window, or their buttons" if window else "as buttons"
        hints.append(
            f"Press the keys that are asked for {where} on the page. They do nothing here."
        )
    if by_mouse:
        hints.append(
            "The mouse is the child's gaze: point at each picture. To look away, hold a button "
            "or leave the window."
        )
    return hints


def open_browser(url: str) -> threading.Thread | None:
    """Gives the thread that opens it. With no desktop, Python would start a text browser here."""
    if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        (opening := threading.Thread(target=webbrowser.open, args=(url,), daemon=True)).start()
        return opening
    return None
