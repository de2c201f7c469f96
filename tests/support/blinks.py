"""Dense EEG with blinks that follow the stimulus, and the same EEG without them."""

from dataclasses import dataclass

import mne
import numpy as np
from scipy import signal

from tests.support.builders import bump_uv, write
from toddlerp.hardware_configs.sites import positions_m

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
RATE_HZ = 125
ANALYSIS = """
[conditions]
picture = [1]
[filter]
mains_hz = 50
[[measures]]
name = "Nc"
conditions = ["picture"]
channels = ["Fz"]
window_ms = [300, 500]
"""


@dataclass
class Blinking:
    labels: list
    brain_uv: np.ndarray  # (channels, samples)
    blinks_uv: np.ndarray
    onsets_s: np.ndarray

    def save(self, folder, values_uv=None, settings=""):
        """Writes a visit, with blinks unless other values are given. Returns its analysis."""
        values_uv = self.brain_uv + self.blinks_uv if values_uv is None else values_uv
        raw = mne.io.RawArray(
            1e-6 * values_uv, mne.create_info(self.labels, RATE_HZ, "eeg"), verbose=0
        )
        raw.set_annotations(mne.Annotations(self.onsets_s, 0, "1"))
        folder.mkdir(parents=True)
        raw.save(folder / "run_raw.fif", verbose="error")
        return write(folder / "analysis.toml", ANALYSIS + settings)


def blinking(seed=0, seconds=150, labels=TEN_TWENTY, share=0.5):
    """A picture every 1.5 s gives -8 uV around Fz. A ``share`` of them gets a blink at 400 ms."""
    random, times_s = np.random.default_rng(seed), np.arange(seconds * RATE_HZ) / RATE_HZ
    places = np.array(list(positions_m(labels).values()))
    sites = positions_m(["Fz", "Fpz"])

    def spread(centre, width_m):
        return 1 / (1 + (np.linalg.norm(places - centre, axis=1) / width_m) ** 2) ** 1.5

    # More sources than channels, each slow and broad, as a child's are.
    centres = places[random.integers(len(places), size=60)] * random.uniform(0.7, 0.9, (60, 1))
    sources = signal.lfilter([1], [1, -0.93], random.normal(0, 4, (60, len(times_s))))
    brain_uv = np.column_stack([spread(centre, 0.045) for centre in centres]) @ sources
    brain_uv += random.normal(0, 1.5, brain_uv.shape)
    onsets_s = np.arange(2, seconds - 2, 1.5)
    response = sum(bump_uv(times_s, onset_s + 0.4, 0.08, -8) for onset_s in onsets_s)
    brain_uv += np.outer(spread(sites["Fz"], 0.06), response)
    locked_s = onsets_s[random.random(len(onsets_s)) < share]
    peaks_s = [
        *(locked_s + random.normal(0.4, 0.05, len(locked_s))),
        *random.uniform(0, seconds, 15),
    ]
    blinks = sum(bump_uv(times_s, s, 0.06, random.uniform(120, 240)) for s in peaks_s)
    eyes = spread(np.add(sites["Fpz"], [0, 0, -0.02]), 0.075)
    return Blinking(list(labels), brain_uv, np.outer(eyes / eyes.max(), blinks), onsets_s)
