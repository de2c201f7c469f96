"""All that the monitor knows of a visit so far.

It follows the recorder's file instead of opening inlets of its own. So it scores the very samples
and clock offsets that `analyze` will, shows nothing that was not recorded, and can start again.
"""

import math
import time
from pathlib import Path

from toddlerp.erp.arrays import Floats
from toddlerp.erp.sure_response import Response, SureResponse
from toddlerp.erp.visit_scores import VisitScores
from toddlerp.errors import UserError
from toddlerp.online_qc.advice import Advice, Adviser
from toddlerp.online_qc.attention import Attention
from toddlerp.online_qc.channel_health import ChannelHealth
from toddlerp.online_qc.enough import NO_RESPONSE, Level, earned, enough
from toddlerp.online_qc.live_scores import CHUNKS_A_STEP, LiveScores
from toddlerp.online_qc.progress import hold_ups
from toddlerp.online_qc.targets import StoppingRule, TargetStatus, adaptive_command, target_statuses
from toddlerp.online_qc.task_state import TaskState
from toddlerp.recordings.doubts import clock_doubt, filter_delay_doubt
from toddlerp.recordings.recording import Recording
from toddlerp.recordings.second_copy import longest, size_of
from toddlerp.recordings.timing.evidence import Timing
from toddlerp.recordings.trials.run_trials import no_matching_markers
from toddlerp.recordings.verdict import RunChecks, VisitVerdict, judge_visit
from toddlerp.recordings.visit_folder import RunRecord
from toddlerp.recordings.xdf.follower import XdfFollower

_STALL_S = 1.5
_REVIEW_S, _AUDIT_S, _RECENT_INTERVALS = 2.0, 15.0, 24
_MARKERS_BEFORE_DOUBT = 10  # a task may send a few other codes before its first trial
_WRONG_CLOCK_S = 10.0
_PRESENTING_S = 5.0  # another program is taken to be in a task for this long after a trial

_PROVISIONAL = "These figures are provisional: ICA is applied only after the visit."


class LiveVisit:
    def __init__(
        self, run_file: Path, settings: RunRecord, second_copy: Path | None = None
    ) -> None:
        self.settings, self.run_file = settings, run_file
        self.timing: Timing | None = None  # of this run
        self._copies = [run_file, second_copy] if second_copy else [run_file]
        self._checks, self._reviewed_s = RunChecks(), 0.0
        self._interval_faults: list[str] = []
        self.mistake: str | None = None  # why there can be no scores; recording goes on
        self.finished = False
        self.start_s = self.now_s = 0.0  # the first and the newest EEG sample's times
        self.health: ChannelHealth | None = None
        self.attention, self.task = Attention(), TaskState()
        self.sides: dict[str, tuple[float, Floats]] = {}  # the newest sample of each, with its time
        adaptive = (settings.protocol or {}).get("adaptive", {})
        self.is_adaptive = bool(adaptive.get("enabled"))
        self._rule = StoppingRule(**{k: v for k, v in adaptive.items() if k != "enabled"})
        self._follower = XdfFollower(run_file, settings.rig)
        self._live = LiveScores(run_file, settings)
        self._rereading: tuple[XdfFollower, LiveScores] | None = None
        self._adviser: Adviser | None = None
        self._sure = SureResponse()
        self._tested: tuple[VisitScores | None, Response | None] = (None, None)
        self._reader_notes: list[str] = []
        self._clock_doubt: str | None = None
        # The one use of the wall clock: everything else runs on the data's own times.
        self._looked_s, self._eeg_found_s = 0.0, math.inf

    @property
    def scores(self) -> VisitScores:
        return self._live.scores

    @property
    def run(self) -> int:
        return self._live.run.run

    @property
    def eeg_s(self) -> float:
        return self.now_s - self.start_s

    @property
    def caught_up(self) -> bool:
        return self._follower.caught_up

    @property
    def eeg_fits_analysis(self) -> bool:
        return self._live.run.rate_hz is not None and self.mistake is None

    @property
    def status(self) -> str:
        if self.finished:
            return "finished"
        # Only a look that finds nothing shows a stall, so a busy monitor raises no false alarm.
        if self._looked_s - self._eeg_found_s > _STALL_S:
            return "stalled"
        if self.mistake:
            return "unscored"
        if self.health is None:
            return "waiting"
        return "recording" if self.caught_up else "catching_up"

    @property
    def mistakes(self) -> list[str]:
        """What makes the figures wrong or empty."""
        run = self._live.run
        # Our own battery may open with minutes of video, whose codes no analysis needs.
        doubtful = (
            self.settings.protocol is None and run.marker_counts.total() >= _MARKERS_BEFORE_DOUBT
        )
        unmatched = doubtful and self.settings.analysis.codes.isdisjoint(run.marker_counts)
        no_trials = (
            no_matching_markers(self.settings.analysis, run.marker_counts) if unmatched else None
        )
        return [text for text in (self.mistake, self._clock_doubt, no_trials) if text]

    @property
    def notes(self) -> list[str]:
        delay = filter_delay_doubt(
            self.health.layout.channels if self.health else (), self.settings.rig
        )
        return [
            *self._live.notes,
            *self._reader_notes,
            *self.scores.notes,
            *(self.timing.repairs if self.timing else ()),
            *filter(None, [delay]),
            *[_PROVISIONAL]
            * bool(self.settings.analysis.ica and self.settings.analysis.ica.enabled),
        ]

    def targets(self) -> list[TargetStatus]:
        return target_statuses(self.scores, self.settings.analysis, self._rule)

    def response(self) -> Response | None:
        """Whether the sure response is visible. None if the analysis measures none."""
        if self._tested[0] is not self.scores:
            self._tested = self.scores, self._sure.test(self.scores.conditions)
        return self._tested[1]

    def enough(self) -> Level:
        return enough(self.targets(), self.response())

    def adaptive_command(self) -> dict[str, object]:
        return adaptive_command(earned(self.targets(), self.response()), self.settings.analysis)

    def advice(self) -> list[Advice]:
        if self.status == "stalled":
            text = "No EEG is being recorded: check the amplifier, its battery and its program."
            return [Advice("stall", text, 12.5)]
        if self._adviser is None or self.finished:
            return []
        found = [
            *self._adviser.advise(self.scores, self._live.run, self.eeg_s, self.now_s),
            *hold_ups(self.task, self.attention, self.start_s, self.now_s, self._is_presenting),
        ]
        if self.enough() == "no_response":
            found.append(Advice("no_response", NO_RESPONSE, 5))
        if self.task.calibration_in_doubt:
            text = "The calibration failed, so looks may be missed: redo it, or gate by hand."
            found.append(Advice("calibration", text, 3))
        found += (
            Advice("timing", doubt, 8) for doubt in (self.timing and self.timing.doubts) or ()
        )
        found += (Advice("labels", doubt, 8) for doubt in self._live.run.doubts)
        found += (Advice("durations", fault, 8) for fault in self._interval_faults[:1])
        return sorted(found, key=lambda advice: -advice.saves)

    def pending(self) -> list[str]:
        """The evidence that is still missing before anyone may say that there is nothing to fix."""
        contact, screen = self._live.run.contact, self.task.screen["screen"]
        is_ours = self.settings.protocol is not None
        is_audited = self.timing and (self.timing.verdict != "unaudited" or self.eeg_s > _AUDIT_S)
        missing = {
            "The EEG is not yet on the disk.": self.status != "recording",
            "The signal is still being judged.": not (contact and contact.is_judged),
            "The timestamps are still being audited.": not is_audited,
            "No gaze has come yet.": self.attention.is_expected
            and not (self.attention.has_gaze or self.task.by_hand),
            "No marker has come yet.": screen == "task" and not self._live.run.marker_counts,
            "No trial is being shown.": screen != "task" if is_ours else not self._is_presenting,
        }
        return [text for text, is_missing in missing.items() if is_missing]

    @property
    def checks(self) -> list[RunChecks]:
        return [*self._live.earlier_checks, self._checks]

    def verdict(self) -> VisitVerdict:
        """The visit's verdict, were it to end now."""
        return judge_visit(self.scores, self.checks, self._live.n_unread)

    @property
    def _is_presenting(self) -> bool:
        markers = self._live.run.onset_markers
        is_recent = bool(markers) and self.now_s - markers[-1].time_s < _PRESENTING_S
        return is_recent and self.settings.protocol is None

    def _review(self, last: bool) -> None:
        """These cost a few fits, and change slowly."""
        if last or (self.caught_up and abs(self.eeg_s - self._reviewed_s) >= _REVIEW_S):
            run, protocol = self._live.run, self.settings.protocol
            self._reviewed_s, self._checks = self.eeg_s, RunChecks.of(run, protocol)
            self.timing = self._checks.timing or run.timing()
            lately = run.intervals.compared(protocol, _RECENT_INTERVALS)
            self._interval_faults = [interval.fault for interval in lately if interval.fault]

    def add_earlier_runs(self) -> None:
        self._live.add_earlier_runs()

    def update(self, last: bool = False) -> None:
        """Read on in the file. ``last`` says that the recorder has closed it."""
        while last and not self._follower.caught_up and not self.mistake:
            self.update()
        self._looked_s = time.monotonic()
        try:
            piece = self._read(last)
            self._observe(piece)
            if not self.mistake:
                self._live.add(piece, last)
                self._keep_bad_channels_apart(last)
                self._review(last)
                if self.health and not self._adviser:
                    self._adviser = Adviser(self.health, self.settings.analysis)
        except UserError as error:
            self.mistake = self.mistake or str(error)
        self.finished = last

    def _read(self, last: bool) -> Recording:
        """From whichever copy has most, so that the figures outlive a disk that fails."""
        path = longest(self._copies)
        if not last and size_of(path) < 0:  # the supervisor tells of that
            return Recording(None, notes=self._reader_notes)
        self._follower.move_to(path)
        return self._follower.read(None if last else CHUNKS_A_STEP, last)

    def _observe(self, piece: Recording) -> None:
        self.attention.is_expected = self._follower.has_stream("gaze")
        self._reader_notes = list(piece.notes)
        self.task.add(piece.events)
        if piece.gaze:
            self.attention.add(piece.gaze)
        self.sides |= {
            role: (float(s.times_s[-1]), s.values[-1]) for role, s in piece.sides.items()
        }
        if not piece.eeg:
            return
        if self.health is None:
            self.start_s = self.now_s = float(piece.eeg.times_s[0])
            self.health = ChannelHealth(
                piece.eeg.layout, self.settings.rig, self.settings.rig.eeg.mains_hz
            )
        before_s, self.now_s = self.now_s, float(piece.eeg.times_s[-1])
        self._eeg_found_s = self._looked_s
        self.health.add(piece.eeg)
        self.attention.advance(self.start_s, self.now_s)
        if piece.markers:
            marked_s = piece.markers[-1].time_s
            off_s = marked_s - min(max(marked_s, before_s), self.now_s)
            self._clock_doubt = (
                clock_doubt("markers", off_s) if math.fabs(off_s) > _WRONG_CLOCK_S else None
            )

    def _keep_bad_channels_apart(self, last: bool) -> None:
        """Score the file again, beside the running figures, once a summed channel is condemned."""
        if not self._rereading and (condemned := self.scores.summed_but_bad - self._live.apart):
            again = LiveScores(self.run_file, self.settings, self._live.apart | condemned)
            again.add_earlier_runs()
            self._rereading = XdfFollower(longest(self._copies), self.settings.rig), again
        if not self._rereading:
            return
        follower, again = self._rereading
        while True:
            again.add(follower.read(CHUNKS_A_STEP // 4), last=False, score=False)
            if follower.caught_up or not last:
                break
        if follower.caught_up:
            # Both have reached the end of the file, but the second may have read a little more.
            self._observe(self._follower.read(max(follower.n_chunks - self._follower.n_chunks, 0)))
            again.add(follower.read(last=True) if last else Recording(None), last)
            self._follower, self._live, self._rereading = follower, again, None
            self._keep_bad_channels_apart(last)
