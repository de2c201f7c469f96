"""Cutting one run into cleaned trials.

Offline, a run is added in one piece; live, in thousands. The final trials are the same.
"""

from bisect import bisect_right, insort
from collections import Counter, deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from toddlerp.erp.epoch_grid import PADDING_S
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.erp.trials.cleaning import CleanEpoch
from toddlerp.erp.trials.looking import JUDGED_S, Looks, on_screen
from toddlerp.erp.trials.sequence import StimulusOrder
from toddlerp.erp.trials.trial import Trial
from toddlerp.errors import UserError, listing
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.contact import ContactWatch
from toddlerp.recordings.doubts import label_doubt
from toddlerp.recordings.markers.matching import CodeMatcher
from toddlerp.recordings.recording import BadSpan, GazeSamples, Marker, Recording
from toddlerp.recordings.timing.evidence import Timing
from toddlerp.recordings.timing.intervals import Intervals
from toddlerp.recordings.timing.onsets import MISTIMED, OUTSIDE, TOO_LATE, WAITING, place
from toddlerp.recordings.trials.hand_looks import BY_HAND, HandLooks
from toddlerp.recordings.trials.marked_bad import with_marks
from toddlerp.recordings.trials.repeats import RepeatFilter
from toddlerp.recordings.trials.run_eeg import RunEeg
from toddlerp.recordings.trials.segments import segment_markers

_STAMP_DOUBT_S = 0.06  # how far a timestamp may be from the line fitted to its neighbours
_GAZE_FILL_S = 0.2
_CUE_S = (0.05, 1.5)  # a marker so long before a trial's own may have announced it


class RunTrials:
    """A run's trials so far. Each appears when its epoch ends, and settles when its stretch has.

    Only the channels that the analysis needs are cleaned, and a dense net's settled trials are
    compacted, all but the channels named in ``apart`` (see `VisitScores.summed_but_bad`). With
    ``every_channel``, each trial keeps the whole scalp. The scores are the same. ``keep`` may
    put a settled epoch away.
    """

    def __init__(
        self,
        run: int,
        analysis: Analysis,
        rig: Rig,
        *,
        apart: Collection[str] = (),
        every_channel: bool = False,
        keep: Callable[[CleanEpoch], CleanEpoch] = lambda epoch: epoch,
    ) -> None:
        self.run = run
        self.trials: list[Trial] = []
        self.onset_markers: list[Marker] = []  # one a trial
        self.marker_counts: Counter[str] = Counter()
        self.matcher = CodeMatcher(analysis)
        self.revision = 0  # rises whenever the trials change
        self._analysis, self._parts, self._rig = analysis, analysis.all_parts, rig
        self._apart, self._every_channel, self._keep = apart, every_channel, keep
        self._eeg: RunEeg | None = None
        self._repeats, self._markers_on_samples = RepeatFilter(analysis.codes), False
        self._wrong_s: tuple[float, float] | None = None
        self._unsettled: list[int] = []
        self._orders = {name: StimulusOrder(part) for name, part in self._parts.items()}
        self._latest_markers: deque[Marker] = deque(maxlen=8)
        self._bad_spans: list[BadSpan] = []
        self._span_edges: dict[str, list[Marker]] = {name: [] for name in self._parts}
        self._segments: dict[str, set[Marker]] = {name: set() for name in self._parts}
        self._offsets_s: dict[str, list[float]] = {name: [] for name in self._parts}
        self._looks: Looks | None = None
        self._hand = HandLooks()
        self.intervals = Intervals()
        self._n_with_gaze = 0

    @property
    def rate_hz(self) -> float | None:
        return self._eeg.rate_hz if self._eeg else None

    @property
    def contact(self) -> ContactWatch | None:
        return self._eeg.contact if self._eeg else None

    @property
    def doubts(self) -> tuple[str, ...]:
        """About the EEG's labels, and the analysis's codes."""
        doubts = (label_doubt(self._eeg.layout) if self._eeg else None, self.matcher.doubt)
        return tuple(filter(None, doubts))

    @property
    def marker_notes(self) -> list[str]:
        return self._repeats.notes

    @property
    def reference_notes(self) -> list[str]:
        return self._eeg.silent.notes if self._eeg else []

    def loss_times_s(self) -> list[float]:
        """When the latest gaps and fills began."""
        if not (timeline := self._eeg and self._eeg.timeline):
            return []
        starts = (*timeline.gaps, *(fill.start for fill in timeline.fills))
        return [timeline.time_s(s) for s in starts if timeline.times_s.start < s < timeline.decided]

    def timing(self) -> Timing | None:
        """The verdict on the run's timing so far. It costs a fit or two."""
        survey = self._eeg and self._eeg.survey
        return survey.timing(self._markers_on_samples, self._repeats.n_repeats) if survey else None

    def add(self, piece: Recording, last: bool = False) -> None:
        """Take in the next piece of the run. After the ``last``, every trial is settled."""
        self._add_markers(self._repeats.firsts(self.matcher.matched(piece.markers)))
        self._bad_spans += piece.bad_spans
        self.intervals.add(piece.events)
        self._hand.add(piece.events)
        if piece.gaze:
            self._add_gaze(piece.gaze)
        if piece.eeg:
            self._eeg = self._eeg or RunEeg(
                piece.eeg, self._analysis, self._rig, self._every_channel, self._apart
            )
            self._eeg.extend(piece.eeg)
        if self._eeg:
            if last:
                self._eeg.timeline.end()
            self._cut_segments(self._eeg)
            self._unsettled = [i for i in self._unsettled if not self._update(i, self._eeg, last)]
            self._reject_mistimed(self._eeg)
            self.revision += self._eeg.practise(last)
            self._eeg.forget_old()
        if last:
            self._finish()

    def _add_markers(self, markers: Sequence[Marker]) -> None:
        if not markers:
            return
        self._markers_on_samples = markers[-1].sample is not None
        self.marker_counts.update(marker.code for marker in markers)
        parts = [(name, part, part.codes) for name, part in self._parts.items()]
        for marker in markers:
            self._latest_markers.appendleft(marker)
            for name, part, codes in parts:
                if any(code in (part.artifacts.offset_codes or ()) for code in marker.codes):
                    insort(self._offsets_s[name], marker.time_s)
                ends = part.segments.end_codes if part.segments else ()
                own = [code for code in marker.codes if code in codes or code in ends]
                if not (self._orders[name].allows(marker.codes) and own):
                    continue
                known = replace(marker, code=own[0], aliases=tuple(own[1:]))
                if part.segments:
                    self._span_edges[name].append(known)
                else:
                    self._add_trial(known, name)

    def _add_trial(self, marker: Marker, part: str) -> None:
        self._unsettled.append(len(self.trials))
        self.onset_markers.append(marker)
        number = len(self.trials) + 1
        cues = (m for m in self._latest_markers if _CUE_S[0] < marker.time_s - m.time_s < _CUE_S[1])
        self.trials.append(
            Trial(
                self.run,
                number,
                marker.code,
                None,
                None,
                WAITING,
                part=part,
                aliases=marker.aliases,
                after_code=next((cue.code for cue in cues), ""),
            )
        )
        self.revision += 1

    def _add_gaze(self, gaze: GazeSamples) -> None:
        self._looks = self._looks or Looks()
        self._looks.add(gaze.times_s[on_screen(gaze.eyes_xy)])
        # Gaze may lag behind the EEG, so a trial is looked at again once gaze has passed it.
        while len(gaze.times_s) and (index := self._n_with_gaze) < len(self.trials):
            judged_s = self.onset_markers[index].time_s + self._judged_s(self.trials[index])
            if judged_s + _GAZE_FILL_S > gaze.times_s[-1]:
                break
            self._add_behaviour(index)
            self._n_with_gaze += 1

    def _cut_segments(self, eeg: RunEeg) -> None:
        for name, edges in self._span_edges.items():
            segments = self._parts[name].segments
            if not (edges and segments):
                continue
            end_s = eeg.end_s - self._delay_s(edges[0], name)
            wanted = segment_markers(edges, segments.end_codes, segments.length_s, end_s)
            known, self._segments[name] = self._segments[name], set(wanted)
            if withdrawn := known - self._segments[name]:  # the span's end came late
                pairs = enumerate(zip(self.trials, self.onset_markers, strict=True))
                self._reorder([i for i, (t, m) in pairs if t.part != name or m not in withdrawn])
            for marker in wanted:
                if marker not in known:
                    self._add_trial(marker, name)

    def _update(self, index: int, eeg: RunEeg, last: bool) -> bool:
        """Bring one trial up to date, and say whether it is now settled."""
        marker, trial = self.onset_markers[index], self.trials[index]
        delay_s, grid = self._delay_s(marker, trial.part), eeg.grids[trial.part]
        if not last and self._can_wait(trial, marker.time_s + delay_s, eeg):
            return False
        placed = place(marker, delay_s, eeg.timeline, grid)
        settled = last or placed.settled_at <= eeg.timeline.decided
        reason = placed.reason or ("" if eeg.holds(placed) else TOO_LATE)
        reason = MISTIMED if self._is_mistimed(index, eeg) else reason
        if settled or reason != trial.reason:
            epoch = None if reason else eeg.clean(trial.part, placed, settled)
            self.trials[index] = replace(
                trial,
                onset_s=round(marker.time_s + delay_s - eeg.start_s, 6),
                epoch=self._keep(epoch) if epoch and settled else epoch,
                reason=reason,
            )
            self._add_behaviour(index)
            self.revision += 1
        return settled

    def _is_mistimed(self, index: int, eeg: RunEeg) -> bool:
        if not self._wrong_s:
            return False
        marker, part = self.onset_markers[index], self.trials[index].part
        onset_s = marker.time_s + self._delay_s(marker, part)
        start_s, end_s = (onset_s + ms / 1000 for ms in eeg.grids[part].window_ms)
        return end_s > self._wrong_s[0] and start_s < self._wrong_s[1]

    def _reject_mistimed(self, eeg: RunEeg) -> None:
        """Wrong stamps take some seconds to show, and by then trials have been cut by them."""
        if self._wrong_s or not (audit := eeg.timeline.audit) or not audit.wrong_s:
            return
        self._wrong_s = audit.wrong_s
        for index, trial in enumerate(self.trials):
            if trial.onset_s is not None and self._is_mistimed(index, eeg):
                self.trials[index] = replace(trial, epoch=None, reason=MISTIMED)
        self.revision += 1

    def _can_wait(self, trial: Trial, onset_s: float, eeg: RunEeg) -> bool:
        """A cheap test that spares fitting a line for every open trial at every piece."""
        length_s = eeg.grids[trial.part].window_ms[1] / 1000
        if trial.reason == WAITING:
            return eeg.end_s < onset_s + length_s - _STAMP_DOUBT_S
        decided_s = eeg.timeline.time_s(eeg.timeline.decided - 1)
        reach_s = PADDING_S + max(length_s, 0) - _STAMP_DOUBT_S
        return trial.epoch is not None and abs(decided_s - onset_s) < reach_s

    def _add_behaviour(self, index: int) -> None:
        marker, trial = self.onset_markers[index], self.trials[index]
        # The amplifier's delay is not the tracker's, but the screen's delays the picture.
        seen_s, length_s = marker.time_s + self._rig.screen.delay_ms / 1000, self._judged_s(trial)
        looking, source, shown_ms = self._hand.share(seen_s, length_s), BY_HAND, None
        if looking is None:
            looking = self._looks.share(seen_s, length_s) if self._looks else None
            source = "tracker" if self._looks else ""
        offsets_s = self._offsets_s[trial.part]
        if (following := bisect_right(offsets_s, marker.time_s)) < len(offsets_s):
            shown_ms = round((offsets_s[following] - marker.time_s) * 1000, 3)
        if (looking, source, shown_ms) != (trial.looking, trial.looking_source, trial.shown_ms):
            self.trials[index] = replace(
                trial, looking=looking, looking_source=source, shown_ms=shown_ms
            )
            self.revision += 1

    def _finish(self) -> None:
        """Undo whatever depended on the order in which the pieces came."""
        for index, trial in enumerate(self.trials):
            if trial.reason == WAITING:
                self.trials[index] = replace(trial, reason=OUTSIDE)
            self._add_behaviour(index)
        if self._eeg and self._bad_spans:
            eeg = self._eeg
            self.trials = with_marks(self.trials, self._bad_spans, eeg.grids, eeg.start_s)
        if any(self._segments.values()):
            times = [
                (m.time_s, t.part) for m, t in zip(self.onset_markers, self.trials, strict=True)
            ]
            self._reorder(sorted(range(len(times)), key=times.__getitem__))
        self.revision += 1

    def _reorder(self, order: list[int]) -> None:
        unsettled = set(self._unsettled)
        self._unsettled = [new for new, old in enumerate(order) if old in unsettled]
        self._n_with_gaze = sum(old < self._n_with_gaze for old in order)
        self.onset_markers = [self.onset_markers[old] for old in order]
        self.trials = [
            self.trials[old] if new == old else replace(self.trials[old], number=new + 1)
            for new, old in enumerate(order)
        ]
        self.revision += 1

    def _judged_s(self, trial: Trial) -> float:
        segments = self._parts[trial.part].segments
        return segments.length_s if segments else JUDGED_S

    def _delay_s(self, marker: Marker, part: str) -> float:
        own_ms = self._parts[part].epoch.marker_delay_ms
        return (own_ms + self._rig.delay_ms_of(marker.code)) / 1000


def shared_rate_hz(runs: Sequence[RunTrials]) -> float | None:
    """The sampling rate of a visit. Runs at different rates cannot be averaged."""
    rates_hz = {run.run: run.rate_hz for run in runs if run.rate_hz and run.trials}
    if len(set(rates_hz.values())) > 1:
        found = listing(f"run {run} at {rate_hz:g} Hz" for run, rate_hz in rates_hz.items())
        raise UserError(
            f"The runs have different sampling rates: {found}. Analyse each run's file by itself."
        )
    return next(iter(rates_hz.values()), None)


def no_matching_markers(analysis: Analysis, marker_counts: Counter[str]) -> str:
    """The message for an analysis that finds no trial."""

    def in_order(code: str) -> tuple[int, str]:
        return len(code), code

    found = listing(
        f"{code} (×{marker_counts[code]})" for code in sorted(marker_counts, key=in_order)
    )
    remedy = (
        "Correct the codes under [conditions], or choose another analysis."
        if marker_counts
        else "Check that the task was sending markers, and the rig's markers.stream."
    )
    return (
        f"No marker matches the analysis, which looks for: "
        f"{listing(sorted(analysis.codes, key=in_order))}. Markers found: {found}. {remedy}"
    )
