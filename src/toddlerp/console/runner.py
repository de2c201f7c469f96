"""The process that runs one visit for the console: `python -m toddlerp.console.runner STUDY`."""

import os
import signal
import sys
import threading
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from filelock import Timeout

from toddlerp.console.running import STARTED, Desk, Order, Status
from toddlerp.errors import UserError
from toddlerp.files.settings import load_analysis
from toddlerp.garbage import collect_rarely
from toddlerp.hardware_configs.rig import load_rig
from toddlerp.paradigms.protocol import load_protocol
from toddlerp.recordings.study.settings import Study
from toddlerp.visit.events import Alarm, End, Progress
from toddlerp.visit.handle import Visit
from toddlerp.visit.starting import imitated_rig, start_visit

_POLL_S = 0.25
_PROBE_S = 2.0  # a console holds the lock for a moment, to see whether it is free
# What a practice can rehearse: the fault's second within each round, and its length.
_FAULTS_S = {"electrode": (0, 25), "tracker": (30, 15), "away": (60, 20), "squirm": (90, 20)}
_ROUND_S, _ROUNDS = 120, 15


def start(study: Path, order: Order) -> Visit:
    settings = Study.of(study)
    protocol, analysis = (settings.located(kind, study) for kind in ("protocol", "analysis"))
    rig = load_rig(settings.located("rig", study) or "")
    if order.simulated and not protocol:
        raise UserError("A simulated child needs a protocol. This study has another program's.")
    channel = ""
    if protocol and (order.simulated or order.faults):
        measured = load_analysis(analysis) if analysis else load_protocol(protocol)[1]
        rig = imitated_rig(rig, measured) if order.simulated else rig
        channel = f":{(*measured.channels, 'Cz')[0]}"
    faults = [
        f"{kind}{channel * (kind == 'electrode')}@{start_s + turn * _ROUND_S}+{length_s}"
        for kind, (start_s, length_s) in _FAULTS_S.items()
        for turn in range(_ROUNDS * (kind in order.faults))
    ]
    has_desktop = sys.platform != "linux" or bool(os.environ.get("DISPLAY"))
    return start_visit(
        study,
        rig=rig,
        protocol=protocol,
        analysis=analysis,
        subject=order.subject,
        session=order.session,
        age_months=order.facts.get("age_months"),
        sex=order.facts.get("sex"),
        site=order.facts.get("site"),
        operator=order.facts.get("operator"),
        same_child=order.same_child,
        practice=order.practice,
        restart=order.restart,
        prepare=order.prepare,
        wait_at_checks=True,
        faults=faults,
        window=not (rig.eeg.simulated and protocol)
        or (has_desktop and bool(find_spec("psychopy"))),
        port=0,
    )


def follow(visit: Visit, desk: Desk, status: Status) -> None:
    """Keep the status up to date until the visit ends."""
    for event in visit.events():
        before = status.model_copy(deep=True)
        status.url = visit.url
        match event:
            case Progress():
                status.phase = event.state
            case Alarm() if event.text not in status.alarms:
                status.alarms.append(event.text)
            case End():
                status.phase, status.error = "ended", str(event.error or "") or None
                status.verdict, status.has_trials = event.verdict, event.has_trials
        if status != before:
            with suppress(UserError):  # the visit matters more
                desk.post(status)


def _stop_when_asked(visit: Visit, desk: Desk) -> None:
    """The way to stop that is left when the monitor, which takes the commands, does not answer."""
    while True:
        time.sleep(_POLL_S)
        with suppress(OSError):
            desk.stop_file.unlink()
            visit.stop()


def main() -> None:
    collect_rarely()
    desk, order = Desk(Path(sys.argv[1])), Order.model_validate_json(sys.stdin.buffer.read())
    # Only the answer goes to the console: what a lab's task prints goes to the log.
    line = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def answer(text: str) -> None:
        with suppress(OSError), line:
            line.write(" ".join(text.split()).encode("utf-8", "backslashreplace") + b"\n")

    try:
        with desk.lock("visit", _PROBE_S):
            desk.stop_file.unlink(missing_ok=True)
            with start(desk.study, order) as visit:
                signal.signal(signal.SIGTERM, lambda *_: visit.stop())
                threading.Thread(target=_stop_when_asked, args=(visit, desk), daemon=True).start()
                status = Status(
                    subject=order.subject, session=order.session, practice=order.practice
                )
                desk.post(status)
                answer(STARTED)
                follow(visit, desk, status)
    except Timeout:
        answer("A visit of this study is still running. End it first.")
    except UserError as error:
        if not line.closed:
            answer(str(error))


if __name__ == "__main__":
    main()
