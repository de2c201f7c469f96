"""The rows of events.tsv that mark EEG as bad, which MNE and other programs then leave out."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from toddlerp.files.sidecars import Json
from toddlerp.offline.bids.clock import Clock, SampleRows
from toddlerp.recordings.readers.bids_sidecars import ONE_CHANNEL
from toddlerp.recordings.readers.contents import MARKED_BAD, Event, is_marker
from toddlerp.recordings.recording import BadSpan, EegSamples
from toddlerp.recordings.timing.timeline import Timeline

GAP = "BAD_ACQ_SKIP"  # MNE neither filters nor cuts epochs across a span of this name
FILLED, EXCLUDED = "BAD_filled", "BAD_excluded"
MISTIMED = "BAD_timing"
DESCRIBED = {
    GAP: "Samples were lost here, or the recording was paused. The EEG file holds a straight line",
    FILLED: "The amplifier's link made these samples up, in the place of lost ones",
    MISTIMED: "The timestamps were wrong here, or do not show on which side of a gap this lies",
    EXCLUDED: "The lab excluded this span, or the trial that starts here: see exclusions.csv",
}


def bad_rows(eeg: EegSamples, spans: Iterable[BadSpan], rows: SampleRows) -> Iterator[Json]:
    """Gaps and fills, and ``spans`` but for those that are a whole bad channel."""
    rate_hz, timeline = rows.rate_hz, Timeline.of_whole(eeg)
    for gap in rows.gaps():
        yield {"onset": gap.start / rate_hz, "duration": len(gap) / rate_hz, "trial_type": GAP}
    for hole in timeline.holes():
        first, last = (int(rows.rows[min(s, len(rows.rows) - 1)]) for s in (hole[0], hole[-1]))
        kind = FILLED if hole in timeline.fills else MISTIMED
        yield {
            "onset": first / rate_hz,
            "duration": (last + 1 - first) / rate_hz,
            "trial_type": kind,
        }
    wrong = [BadSpan(*eeg.audit.wrong_s, MISTIMED)] if eeg.audit and eeg.audit.wrong_s else []
    for span in (*spans, *wrong):
        if span.channel and is_endless(span):
            continue
        ends_s = rows.onset_s(np.clip([span.start_s, span.end_s], -1e12, 1e12))
        start_s, end_s = np.clip(ends_s, 0, rows.n_rows / rate_hz).tolist()
        name = re.sub(r"(?i)^(stimulus/)?bad[ _]*", "", span.reason.removeprefix(f"{MARKED_BAD}: "))
        kind, duration_s = f"BAD_{name or 'span'}", round(end_s - start_s, 9)
        kind += "_span" * (kind in DESCRIBED and kind != span.reason)  # the file's own, by chance
        kind = ONE_CHANNEL * bool(span.channel) + kind
        yield {
            "onset": start_s,
            "duration": duration_s,
            "trial_type": kind,
            "channel": span.channel,
        }


def is_endless(span: BadSpan) -> bool:
    return (span.start_s, span.end_s) == (-math.inf, math.inf)


def restored_spans(
    events: Sequence[Event], clock: Clock, has_exclusions: bool
) -> Iterator[BadSpan]:
    """The recording's marks, and any added since. Ours are found again, or are in that table."""
    ours = {GAP, FILLED, MISTIMED, EXCLUDED if has_exclusions else GAP}
    for event in events:
        if not is_marker(event.label) and event.label not in ours:
            ends_s = np.array([event.onset_s, event.onset_s + max(event.duration_s, 0)])
            start_s, end_s = clock.time_s(ends_s).tolist()
            for channel in event.channels or ("",):
                yield BadSpan(start_s, end_s, f"{MARKED_BAD}: {event.label}", channel)
