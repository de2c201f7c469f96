"""A simulated child in a cap. It runs on its own clock and does no I/O."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from random import Random
from typing import NamedTuple

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.hardware_configs.enobio import RAIL_UV
from toddlerp.paradigms.protocol import Protocol
from toddlerp.recordings import codes
from toddlerp.recordings.visit_folder import RunRecord
from toddlerp.simulation.child.background import NOISE_UV, Background
from toddlerp.simulation.child.behaviour import BLINK_S, Behaviour
from toddlerp.simulation.child.cap import Cap
from toddlerp.simulation.child.real_background import RealBackground, RealEeg
from toddlerp.simulation.child.responses import RESPONSE_S, Fading, Responses, sound_gains
from toddlerp.simulation.faults import COUNTING_ERROR, Fault, is_active

# The simulated screen's and speaker's delays, as a sensor on the first channel sees them.
SENSOR_DELAYS_S = {codes.TEST_FLASH: 0.024, codes.TEST_CLICK: 0.038}
_BLINK_UV = {"Fpz": 220.0, "Fz": 80.0, "Cz": 25.0, "C3": 20.0, "C4": 20.0}
_SQUIRM_UV, _SQUIRM_SPREAD = 125.0, 0.25  # of a log-normal
_RESTLESS_UV = (250, 600)
_CAP_OFF_UV, _N_BRIDGED, _BRIDGED_UV = 10.0, 8, 0.3


@dataclass(frozen=True)
class Who:
    """Which child, at which visit, and in what mood."""

    seed: int
    visit: int = 1
    run: int = 1  # the same child at the same visit, with fresh noise
    retest: float = 0.7  # the correlation of true amplitudes and latencies between visits
    attentive: bool = False
    patience_s: float = math.inf
    gaze_rate_hz: float = 60.0
    faults: Sequence[Fault] = ()
    background: RealEeg | None = None  # in place of simulated noise and artefacts


class _Transient(NamedTuple):
    start_s: float
    duration_s: float
    waveform_uv: Callable[[Floats], Floats]  # from seconds since its start to (times, channels)


class SimulatedChild:
    def __init__(self, who: Who, record: RunRecord, behaviour: Behaviour | None = None) -> None:
        rig, protocol = record.rig, Protocol.model_validate(record.protocol or {})
        traits, today = (np.random.default_rng([who.seed, visit]) for visit in (0, who.visit))
        for_background, self._random = np.random.default_rng([who.seed, who.visit, who.run]).spawn(
            2
        )
        self.cap, self._rig, self._faults = Cap.of_rig(rig), rig, who.faults
        if any(fault.kind == "counting" for fault in who.faults):
            true_rate_hz = self.cap.layout.rate_hz * (1 - COUNTING_ERROR)
            self.cap = replace(self.cap, true_rate_hz=true_rate_hz)
        lasting, passing = Responses.draw_deviations(traits), Responses.draw_deviations(today)
        deviations = math.sqrt(who.retest) * lasting + math.sqrt(1 - who.retest) * passing
        self.responses = Responses.of_child(deviations, self.cap, protocol, record.task_codes)
        self.fading = Fading(self.responses.gains)
        self._mains_hz = rig.eeg.mains_hz or 50.0
        noise_uv, self._is_real = traits.uniform(*NOISE_UV), who.background is not None
        self._background = (
            RealBackground(who.background, for_background)
            if who.background
            else Background(noise_uv, self.cap, self._mains_hz, for_background)
        )
        self.behaviour = behaviour or Behaviour(
            Random(f"{who.seed} {who.visit} {who.run}"),
            traits.uniform(8, 16),
            traits.uniform(2, 4),
            who.attentive,
            who.patience_s,
            who.gaze_rate_hz,
            who.faults,
        )
        self._sounds, self._blink_uv = (
            set(sound_gains(protocol, record.task_codes)),
            self.cap.spread(_BLINK_UV),
        )
        self._columns = [
            self.cap.layout.column(f.channel) if f.channel else slice(None) for f in who.faults
        ]
        self._transients: list[_Transient] = []
        self._n_samples = self._n_blinks = self._n_squirms = 0

    @property
    def notes(self) -> Sequence[str]:
        """What a reader of the results must know about the background."""
        return self._background.notes

    def see(self, code: int, time_s: float) -> None:
        """React to what a marker says has appeared. A picture that is not seen evokes nothing."""
        if code in (codes.ATTENTION_PICTURE, codes.ATTENTION_SOUND):
            self.behaviour.notice_attention_getter(time_s)
        elif code in SENSOR_DELAYS_S:
            start_s = time_s + SENSOR_DELAYS_S[code] + self._rig.amplifier_delay_ms / 1000
            sizes_uv = 5000 * np.eye(len(self._blink_uv))[0]
            edge_s = 2 / self.cap.true_rate_hz  # an amplifier's filter rounds a step off
            self._transients.append(
                _Transient(
                    start_s - edge_s / 2,
                    0.1,
                    lambda s: np.outer(np.minimum(s / edge_s, 1), sizes_uv),
                )
            )
        elif code in self._sounds or (
            code in self.responses.gains and self.behaviour.was_looking(time_s)
        ):
            if code not in self._sounds:
                self.behaviour.notice_picture(time_s)
            gain, wave_uv = (
                self.fading.next_gain(code),
                self.responses.one_trial(code, self._random),
            )
            start_s = time_s + self._rig.delay_ms_of(str(code)) / 1000
            self._transients.append(
                _Transient(start_s, RESPONSE_S, lambda s: gain * wave_uv(s * 1000))
            )

    def eeg_until(self, until_s: float) -> tuple[Floats, Floats]:
        """The new samples' times and (samples, channels) in µV. Run the gaze that far first."""
        rate_hz = self.cap.true_rate_hz
        times_s = np.arange(self._n_samples, math.floor(until_s * rate_hz) + 1) / rate_hz
        if not len(times_s):
            return times_s, np.empty((0, len(self._blink_uv)))
        self._n_samples += len(times_s)
        self._take_up_artefacts()
        eeg_uv = self._background.at(times_s)
        for start_s, duration_s, waveform_uv in self._transients:
            during = slice(*np.searchsorted(times_s, [start_s, start_s + duration_s]))
            eeg_uv[during] += waveform_uv(times_s[during] - start_s)
        self._transients = [t for t in self._transients if t.start_s + t.duration_s > until_s]
        for fault, columns in zip(self._faults, self._columns, strict=True):
            during = slice(*np.searchsorted(times_s, [fault.start_s, fault.end_s]))
            self._spoil(fault.kind, times_s[during, None], eeg_uv[during], columns)
        if (reference := self.cap.reference_column) is not None:
            eeg_uv[:, reference] = 0
        return times_s, eeg_uv

    def _spoil(self, kind: str, times_s: Floats, eeg_uv: Floats, columns: int | slice) -> None:
        part_uv = eeg_uv[:, slice(columns, columns + 1) if isinstance(columns, int) else columns]
        if kind == "electrode":
            swings = sum(np.sin(2 * np.pi * hz * times_s + hz) for hz in (1.3, 2.9, 7.1))
            part_uv += 180 * swings + self._random.normal(0, 60, part_uv.shape)
        elif kind == "railed":
            part_uv[:] = -RAIL_UV
        elif kind == "mains":
            part_uv += 500 * np.sin(2 * np.pi * self._mains_hz * times_s)
        elif kind == "cap_off":
            part_uv[:] = self._random.normal(0, _CAP_OFF_UV, part_uv.shape)
        elif kind == "bridged":
            joined_uv = part_uv[:, :_N_BRIDGED]
            own_uv = self._random.normal(0, _BRIDGED_UV, joined_uv.shape)
            joined_uv[:] = joined_uv.mean(axis=1, keepdims=True) + own_uv
        elif kind in ("volts", "nanovolts"):
            part_uv *= 1e-6 if kind == "volts" else 1e3

    def _take_up_artefacts(self) -> None:
        random, n_channels = self._random, len(self._blink_uv)
        # Real EEG has artefacts of its own.
        for start_s in () if self._is_real else self.behaviour.blinks_s[self._n_blinks :]:
            self._transients.append(_swell(start_s, 2.5 * BLINK_S, self._blink_uv, n_swings=1))
        for start_s in self.behaviour.squirms_s[self._n_squirms :]:
            if is_active(self._faults, "squirm", start_s):
                sizes_uv = random.uniform(*_RESTLESS_UV, n_channels)
            elif self._is_real:
                continue
            else:
                size_uv = _SQUIRM_UV * random.lognormal(0, _SQUIRM_SPREAD)
                sizes_uv = size_uv * random.uniform(0.6, 1.4, n_channels)
            tugged = random.random(n_channels) < 0.5
            sizes_uv *= tugged * random.choice([-1, 1])
            self._transients.append(_swell(start_s, random.uniform(0.4, 1.0), sizes_uv, n_swings=4))
        self._n_blinks = len(self.behaviour.blinks_s)
        self._n_squirms = len(self.behaviour.squirms_s)


def _swell(start_s: float, duration_s: float, sizes_uv: Floats, n_swings: int) -> _Transient:
    def waveform_uv(since_s: Floats) -> Floats:
        phase = np.pi * since_s / duration_s
        return np.outer(np.sin(phase) * np.sin(n_swings * phase), sizes_uv)

    return _Transient(start_s, duration_s, waveform_uv)
