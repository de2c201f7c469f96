"""A known response, sent over a simulated link into a recording."""

from dataclasses import dataclass, field

import numpy as np
from scipy import signal

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.erp.visit_scores import score_visit
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.trials.run_trials import RunTrials
from toddlerp.recordings.xdf.stream_header import header_xml
from toddlerp.recordings.xdf.writer import XdfWriter
from toddlerp.simulation.devices.eeg_link import EegLink, LinkHabits

LABELS, PEAK_MS, _WIDTH_MS, _HEIGHT_UV = ("Oz", "Cz", "Fz"), 100, 20, 20
ANALYSIS = Analysis.model_validate(
    {
        "conditions": {"flash": [1]},
        "filter": {"mains_hz": 50},
        "bootstrap": {"draws": 100},
        "measures": [
            {
                "name": "P1",
                "conditions": ["flash"],
                "channels": ["Oz"],
                "window_ms": [72, 128],
                "polarity": "positive",
                "scores": ["mean_amplitude", "peak_latency"],
            }
        ],
    }
)


@dataclass
class Sender:
    habits: LinkHabits = field(default_factory=LinkHabits)
    rate_hz: float = 250
    drift: float = 0.0  # of the true rate from the nominal one
    seconds: float = 90
    restart_s: float = np.inf  # from then on its channels are in another order
    twice: bool = False
    seed: int = 0

    @property
    def onsets_s(self):
        steps_s = np.random.default_rng(self.seed).uniform(1, 1.4, round(self.seconds))
        return (onsets_s := 1 + np.cumsum(steps_s))[onsets_s < self.seconds - 2]

    def marked_s(self):
        return np.sort(np.concatenate([self.onsets_s, self.onsets_s + 5e-4][: 1 + self.twice]))

    def packets(self):
        """The EEG has a little brown noise, so that what is wrong in a score is the link's."""
        random = np.random.default_rng([self.seed, 1])
        times_s = np.arange(self.seconds * self.rate_hz) / (self.rate_hz * (1 + self.drift))
        memory = np.exp(-30 / self.rate_hz)
        white = random.normal(0, 0.5 * np.sqrt(1 - memory**2), (len(times_s), len(LABELS)))
        values_uv = 30_000 + signal.lfilter([1], [1, -memory], white, axis=0)
        for onset_s in self.onsets_s:
            near = slice(*np.searchsorted(times_s, [onset_s, onset_s + 0.3]))
            away = (1000 * (times_s[near] - onset_s) - PEAK_MS) / _WIDTH_MS
            values_uv[near, 0] += _HEIGHT_UV * np.exp(-0.5 * away**2)
        link = EegLink(self.habits, self.rate_hz, random)
        link.send(times_s, values_uv)
        return link.arrived(np.inf)


def write_recording(path, sender, with_arrivals=True, origin_s=5000.0):
    with path.open("wb") as file:
        writer, stream_ids = XdfWriter(file, {}), {}
        markers = writer.add_stream(header_xml("task", "Markers", ["code"], 0, "int32"))
        writer.write_clock_offset(markers, origin_s, 0)
        marked_s = sender.marked_s()
        writer.write_samples(markers, np.ones((len(marked_s), 1)), origin_s + marked_s)
        for arrives_s, stamps_s, values_uv in sender.packets():
            if (turn := int(arrives_s > sender.restart_s)) not in stream_ids:
                labels = np.roll(LABELS, turn).tolist()
                xml = header_xml("amp", "EEG", labels, sender.rate_hz, "float32", "uV")
                stream_ids[turn] = writer.add_stream(xml)
                writer.write_clock_offset(stream_ids[turn], origin_s + arrives_s, 0)
            if with_arrivals:
                writer.write_arrival(
                    stream_ids[turn], origin_s + arrives_s, origin_s + stamps_s[-1]
                )
            writer.write_samples(stream_ids[turn], np.roll(values_uv, turn, 1), origin_s + stamps_s)
    return path


def scored(path):
    """The mean amplitude, the peak's latency, and the run."""
    run = RunTrials(1, ANALYSIS, Rig())
    run.add(read_recording(path, Rig()), last=True)
    (result,) = score_visit(run.trials, ANALYSIS, run.rate_hz).conditions
    return *(estimate.value for estimate in result.estimates), run


def true_amplitude_uv(rate_hz):
    """The bump's mean over the window's samples."""
    first, last = (round(ms * rate_hz / 1000) for ms in ANALYSIS.measures[0].window_ms)
    away = (np.arange(first, last + 1) * 1000 / rate_hz - PEAK_MS) / _WIDTH_MS
    return _HEIGHT_UV * np.exp(-0.5 * away**2).mean()


def losing(spans_s):
    def is_lost(times_s):
        return np.searchsorted(np.sort(np.ravel(spans_s)), times_s) % 2 == 1

    return is_lost
