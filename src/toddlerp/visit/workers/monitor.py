"""The monitor process: it follows the recording, and publishes the running figures."""

import gc
import json
import math
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import toddlerp
from toddlerp.acquisition import lsl
from toddlerp.errors import UserError
from toddlerp.files.tables import write_table
from toddlerp.online_qc.live_visit import LiveVisit
from toddlerp.online_qc.state import State, StateBuilder, broadcast, summary
from toddlerp.recordings.second_copy import size_of
from toddlerp.recordings.video.camera_files import live_picture
from toddlerp.recordings.visit_folder import LIVE_SCORES
from toddlerp.visit import messages as m
from toddlerp.visit.job import Job
from toddlerp.visit.link import Link
from toddlerp.visit.page.mirror import Mirror
from toddlerp.visit.page.server import PageServer

_POLL_S = 0.025
_QUIET_S, _MOST_WAITS = 2.0, 30
_PERIODS_S = {"page": 0.2, "lsl": 1.0, "save": 5.0, "summary": 30.0}


class _Publisher:
    """Sends the figures to the page, LSL, the supervisor and the disk, each at its own pace."""

    def __init__(self, visit: LiveVisit, link: Link) -> None:
        self.builder = StateBuilder(visit)
        self._visit, self._link = visit, link
        self._outlet = lsl.Outlet(
            f"{visit.settings.rig.streams['markers']}-Monitor", "Monitor", ["json"], 0, "string"
        )
        self._last_s = dict.fromkeys(_PERIODS_S, -math.inf) | {"summary": time.monotonic()}
        self._advised: set[tuple[str, str | None]] = set()
        self._decided: tuple[object, object] = ([], None)

    def is_due(self, what: str) -> bool:
        if due := time.monotonic() - self._last_s[what] >= _PERIODS_S[what]:
            self._last_s[what] = time.monotonic()
        return due

    def send_on(self, state: State) -> None:
        visit = self._visit
        if self.is_due("lsl") or visit.finished:
            self._outlet.push_one(json.dumps(broadcast(state)), lsl.now_s())
            if visit.eeg_fits_analysis:
                self.send_figures(state, summary(state) if self.is_due("summary") else "")
        if self.is_due("save"):
            # The file may be open in a spreadsheet. Only the last save must work.
            with suppress(UserError):
                self.save(state)
        if visit.caught_up:  # the past needs no advice, and no decision
            self._advise(state)
            self._decide()

    def send_figures(self, state: State, text: str = "") -> None:
        self._link.send(m.Figures(eeg_s=state["eeg_s"], scores=state["scores"], summary=text))

    def save(self, state: State) -> None:
        # A folder that has gone with its disk is not made again.
        if self._visit.eeg_fits_analysis and size_of(self._visit.run_file) >= 0:
            write_table(self._visit.run_file.with_name(LIVE_SCORES), state["scores"])

    def _advise(self, state: State) -> None:
        current = {(each["kind"], each["channel"]): each["text"] for each in state["advice"]}
        for key, text in current.items():
            if key not in self._advised and key[0] != "stall":  # the supervisor tells of that
                self._link.send(m.Said(text=f"Advice: {text}"))
        self._advised = set(current)

    def _decide(self) -> None:
        if self._visit.is_adaptive:
            command = self._visit.adaptive_command()
            if (decision := (command["met"], command["unmet"])) != self._decided:
                self._decided = decision
                del command["kind"]
                self._link.send(m.Targets.model_validate(command))


def work(job: Job, link: Link) -> None:
    """Run until the recording is finished, then keep the page up until the link closes."""
    assert job.address
    visit = LiveVisit(job.run_file, job.settings, job.second_copy)
    publisher = _Publisher(visit, link)
    builder, mirror = publisher.builder, Mirror(lambda: link.send(m.SceneWanted()))
    builder.may_unblind = job.may_unblind
    builder.checks = m.Checks(waiting=job.wait_at_checks).model_dump()

    def obey(press: m.Press) -> None:
        if press.kind in ("note", "unblind"):  # it is stored with the figures' time
            publisher.send_figures(state)
        link.send(press)

    picture = partial(live_picture, job.run_file)
    with PageServer(
        job.address, state := builder.build(), obey, picture, mirror, job.study
    ) as server:
        link.send(m.Ready())
        gc.freeze()  # a full collection of all that is loaded would hold up a trial
        visit.add_earlier_runs()
        reported = (False, visit.mistake)
        while not visit.finished:
            last = link.closed.wait(_POLL_S if visit.caught_up or visit.mistake else 0)
            for message in link.received():
                match message:
                    case m.Finish():
                        last = True
                    case m.Problems():
                        builder.problems = message.texts
                    case m.Notes():
                        builder.operator_notes = message.notes
                        builder.is_unblinded = message.is_unblinded
                    case m.Checks():
                        builder.checks = message.model_dump()
                    case m.SceneShown():
                        mirror.take(message.model_dump())
            scores = visit.scores
            visit.update(last)
            if publisher.is_due("page") or visit.scores is not scores or last:
                server.publish(state := builder.build())
                publisher.send_on(state)
            if (verdict := (visit.eeg_fits_analysis, visit.mistake)) != reported:
                link.send(m.Checked(mistake=visit.mistake))
                reported = verdict
        publisher.save(state)
        link.send(m.Finished())
        link.closed.wait()
    if link.is_abandoned():
        _score_alone(visit.run_file)


def _score_alone(run_file: Path) -> None:
    """Do the supervisor's last step, when it has gone with its terminal's window."""
    size = None
    for _ in range(_MOST_WAITS):  # for the recorder, which is closing the file
        if size == (size := size_of(run_file)):
            break
        time.sleep(_QUIET_S)
    sys.stderr.write("The terminal was closed, or its program was killed. Scoring now.\n")
    toddlerp.analyze(run_file.parent, out=run_file.parent)
