"""Are real children's recordings known again when copied, and told apart when not?"""

from collections import Counter
from itertools import combinations

import mne
import numpy as np

from benchmarks.real_children import GROUPS, files_of, read_child
from toddlerp.recordings.recording import EegLayout
from toddlerp.recordings.same_eeg import MOST_PLACES, Trace, compare

LONGEST_S = 120
COPIES = {
    "rounded to 1 uV": lambda raw: raw.apply_function(lambda wave: (wave * 1e6).round() / 1e6),
    "cropped": lambda raw: raw.crop(7.013, raw.times[-1] * 0.8),
    "filtered 1 to 30 Hz": lambda raw: raw.filter(1, 30),
    "resampled to 100 Hz": lambda raw: raw.resample(100),
    "average reference": lambda raw: raw.set_eeg_reference(),
}


def as_raw(eeg):
    layout = eeg.layout
    names = [layout.channels[column] for column in layout.scalp]
    values_uv = eeg.values_uv[: round(LONGEST_S * layout.rate_hz), layout.scalp]
    return mne.io.RawArray(values_uv.T * 1e-6, mne.create_info(names, layout.rate_hz, "eeg"))


def trace(raw):
    layout = EegLayout(tuple(raw.ch_names), raw.info["sfreq"])
    return Trace.of(np.asarray(raw.get_data()).T * 1e6, layout)


def judged(first, second):
    shared, is_alike = compare(first, second)
    if shared:
        return "the same" if shared.share >= MOST_PLACES else "partly the same"
    return "alike" if is_alike else "different"


def main():
    mne.set_log_level("error")
    raws = [as_raw(read_child(path)) for group in GROUPS for path in files_of(group)]
    traces = [trace(raw) for raw in raws]
    for name, change in COPIES.items():
        pairs = zip(traces, (trace(change(raw.copy())) for raw in raws), strict=True)
        print(f"{name}: {dict(Counter(judged(*pair) for pair in pairs))}")
    halves = (
        (raw.copy().crop(0, t), raw.copy().crop(t)) for raw in raws for t in [raw.times[-1] / 2]
    )
    print("a child's two halves:", dict(Counter(judged(*map(trace, pair)) for pair in halves)))
    print("two children:", dict(Counter(judged(*pair) for pair in combinations(traces, 2))))


if __name__ == "__main__":
    main()
