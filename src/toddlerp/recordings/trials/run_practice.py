"""Feeding one part's adjustment with a run's EEG, in the same blocks however it arrives."""

from collections.abc import Iterator, Sequence

from toddlerp.erp.adjustment.practice import LeadUp, Practice
from toddlerp.recordings.timing.sample_buffer import SampleBuffer
from toddlerp.recordings.timing.timeline import Timeline


class RunPractice:
    """``columns`` are those of ``values_uv`` that hold the rows of the practice's signals."""

    def __init__(
        self,
        practice: Practice,
        values_uv: SampleBuffer,
        columns: slice | Sequence[int],
        timeline: Timeline,
    ) -> None:
        self._practice, self._timeline = practice, timeline
        self._values_uv, self._columns = values_uv, columns

    def update(self, last: bool) -> bool:
        """Take in the blocks whose gaps are all known. Say whether the weights have changed."""
        practice, before = self._practice, self._practice.blocks
        while (wanted := practice.wanted).stop <= self._timeline.decided or (
            last and wanted.start < self._values_uv.stop
        ):
            for whole in self._unbroken(wanted):
                samples_uv = self._values_uv[whole.start : whole.stop]
                practice.add(whole.start, samples_uv[:, self._columns])
            practice.next_block()
        if last:
            practice.end()
        return practice.blocks is not before

    def lead_up(self, onset: int) -> LeadUp:
        """No sample after the onset is handed over, so none can reach the predictors."""
        wholes = self._unbroken(range(onset + 1 - self._practice.n_before, onset + 1))
        start = next((whole.start for whole in wholes if onset in whole), onset)
        return self._practice.lead_up(onset, self._values_uv[start : onset + 1][:, self._columns])

    def _unbroken(self, samples: range) -> Iterator[range]:
        holes = sorted(self._timeline.holes(), key=lambda hole: hole.start)
        for span in self._timeline.spans():
            start = max(span.start, samples.start, self._values_uv.start)
            stop = min(span.stop, samples.stop)
            for hole in holes if start < stop else ():
                if start < hole.start < stop:
                    yield range(start, hole.start)
                if hole.start < stop:
                    start = max(start, hole.stop)
            if start < stop:
                yield range(start, stop)
