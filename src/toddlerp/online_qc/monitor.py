"""The monitor process: it follows the recording, and publishes the running scores."""

import time
from contextlib import suppress
from pathlib import Path

from toddlerp.acquisition.visit_folder import LIVE_SCORES, RunRecord
from toddlerp.control_link import ControlLink
from toddlerp.errors import UserError
from toddlerp.files.tables import write_table
from toddlerp.online_qc.address import Address
from toddlerp.online_qc.live_visit import LiveVisit
from toddlerp.online_qc.server import PageServer
from toddlerp.online_qc.state import visit_state

_POLL_S = 0.05
_SAVE_EVERY_S = 5.0


def monitor(run_file: Path, settings: RunRecord, address: Address, link: ControlLink) -> None:
    """Run until the recording is finished, then keep the page up until the link closes."""
    visit = LiveVisit(run_file, settings)
    problems: list[str] = []
    with PageServer(address, visit_state(visit, problems)) as server:
        link.send("ready", url=server.url)
        visit.add_earlier_runs()
        reported = (False, visit.mistake)
        save_due_s = 0.0
        while not visit.finished:
            last = link.closed.wait(_POLL_S if visit.caught_up else 0)
            for command in link.commands():
                last |= command["kind"] == "finish"
                problems = command.get("problems", problems)
            visit.update(last)
            server.publish(visit_state(visit, problems))
            if (verdict := (visit.eeg_fits_analysis, visit.mistake)) != reported:
                link.send("checked", mistake=visit.mistake)
                reported = verdict
            if time.monotonic() > save_due_s:
                save_due_s = time.monotonic() + _SAVE_EVERY_S
                # The file may be open in a spreadsheet. Only the last save must work.
                with suppress(UserError):
                    _save(visit)
        _save(visit)
        link.send("finished")
        link.closed.wait()


def _save(visit: LiveVisit) -> None:
    if visit.eeg_fits_analysis:
        rows = visit.scores.score_rows(visit.settings.subject, visit.settings.session)
        write_table(visit.run_file.with_name(LIVE_SCORES), rows)
