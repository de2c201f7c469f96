"""A recording in memory, whatever file it came from."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError, did_you_mean, listing
from toddlerp.hardware_configs.rig import Rig
from toddlerp.hardware_configs.sites import channels_at, why_absent
from toddlerp.hardware_configs.units import microvolts_per

NOT_SCALP = re.compile(
    r"e[ocmk]g|\baux|^(pib|exg|ext|acc|gyro|trig|status|sti\b|din|resp|photo|counter)|^[xyz]$",
    re.IGNORECASE,
)
OTHER_TYPES = re.compile(
    r"e[ocmk]g|acc|aux|gyro|misc|stim|trig|marker|din|resp|gsr|ppg|count", re.IGNORECASE
)


@dataclass(frozen=True, slots=True)
class Marker:
    time_s: float
    code: str
    sample: float | None = None  # where the file itself ties the marker to the EEG
    stream: str = ""
    aliases: tuple[str, ...] = ()  # other codes that it answers to
    fields: tuple[tuple[str, str], ...] = ()  # what else the file says of it, by key

    @property
    def codes(self) -> tuple[str, ...]:
        return self.code, *self.aliases


@dataclass(frozen=True)
class BadSpan:
    """EEG that the file itself marks as bad, on the markers' clock. A bad channel has no ends."""

    start_s: float
    end_s: float
    reason: str
    channel: str = ""  # empty for all of them


@dataclass(frozen=True)
class EegLayout:
    channels: tuple[str, ...]
    rate_hz: float  # nominal
    unusable: dict[int, str] = field(default_factory=dict)  # by column: the cause and the remedy
    not_eeg: tuple[int, ...] = ()  # the columns whose type, in the recording, is another
    own_labels: tuple[str, ...] = ()  # the recording's, where the rig's have replaced them
    units: tuple[str, ...] = ()  # that each channel's numbers were taken to be in
    reference: str = ""  # as the recording names it
    filters: str = ""  # that the recording says it has been through
    net: int | None = None  # an EGI net's size, where the rig or the recording states it
    delay_removed: bool = False  # Net Station has taken out the amplifier's delay

    @cached_property
    def scalp(self) -> list[int]:
        """The columns that are EEG, by their types, labels and units."""
        others = {*self.unusable, *self.not_eeg}
        labels = enumerate(self.channels)
        return [i for i, label in labels if i not in others and not NOT_SCALP.search(label)]

    @property
    def has_eeg(self) -> bool:
        """Whether any channel is EEG by its type and label, be its unit usable or not."""
        return bool(replace(self, unusable={}).scalp)

    def column(self, name: str) -> int:
        """Find a channel. Letter case matters only where it tells two labels apart."""
        matches = [i for i, label in enumerate(self.channels) if label == name] or [
            i for i, label in enumerate(self.channels) if label.casefold() == name.casefold()
        ]
        if not matches:
            same_place = channels_at(name, self.channels, self.net)
            matches = [i for i, label in enumerate(self.channels) if label in same_place]
            if len(same_place) > 1:
                raise UserError(
                    f"The EEG has {len(matches)} channels at '{name}': {listing(same_place)}. "
                    "Write the whole label of one in the settings."
                )
        if not matches and (cause := why_absent(name, self.channels, self.net)):
            raise UserError(f"The EEG has no channel '{name}'. {cause}")
        if not matches:
            raise UserError(
                f"The EEG has no channel '{name}'.{did_you_mean(name, self.channels)} It has: "
                f"{listing(self.channels)}. Correct the name in the settings, or label the "
                "channels with eeg.channels in the rig."
            )
        if len(matches) > 1:
            raise UserError(
                f"The EEG has {len(matches)} channels named '{name}'. "
                "Give each its own label with eeg.channels in the rig."
            )
        if matches[0] in self.unusable:
            raise UserError(f"The channel '{name}' cannot be used: {self.unusable[matches[0]]}")
        return matches[0]


@dataclass(frozen=True)
class StampAudit:
    """What the arrival times have shown of the sender's timestamps, so far."""

    in_real_time: bool = True  # a fast replay's arrival times say nothing
    judged_s: float = 0.0
    delay_s: float = 0.0  # the least, from stamp to arrival, at the start
    shift_s: float = 0.0  # how much that has grown
    tolerance_s: float = 0.0  # by how much it may do so by chance
    corrected_from: int | None = None  # from this sample on, arrival times stand for the stamps
    wrong_s: tuple[float, float] | None = None  # the stamps that were wrong before that
    unexplained_s: float = 0.0  # taken off the arrival times, as perhaps the link's own delay

    def counted_from(self, origin_s: float) -> "StampAudit":
        wrong_s = self.wrong_s and (self.wrong_s[0] - origin_s, self.wrong_s[1] - origin_s)
        return replace(self, wrong_s=wrong_s)


@dataclass(frozen=True)
class EegSamples:
    layout: EegLayout
    values_uv: Floats  # (samples, channels)
    stamps_s: Floats  # as the source stamped them, on its own clock
    times_s: Floats  # the same, on the clock that the markers and the gaze are on
    joins: tuple[int, ...] = ()  # samples that the file says follow a break
    audit: StampAudit | None = None  # None without arrival times


@dataclass(frozen=True)
class GazeSamples:
    times_s: Floats
    eyes_xy: Floats  # (samples, eyes, xy), 0 to 1 from the top left, NaN when lost
    pupils: Floats | None = None  # (samples, eyes), their diameters
    pupil_unit: str = ""


@dataclass(frozen=True)
class LoggedEvent:
    """One of the presenter's JSON events."""

    time_s: float
    details: dict[str, Any]


@dataclass(frozen=True)
class SideSamples:
    """An amplifier's other stream, such as its quality figures, as it was sent."""

    values: Floats  # (samples, channels)
    times_s: Floats


@dataclass(frozen=True)
class Recording:
    """A whole recording, or the piece of one that has just arrived."""

    eeg: EegSamples | None
    markers: Sequence[Marker] = ()
    gaze: GazeSamples | None = None
    notes: Sequence[str] = ()  # what the reader had to assume or leave out
    events: Sequence[LoggedEvent] = ()
    sides: Mapping[str, SideSamples] = field(default_factory=dict)  # by role in `Rig.streams`
    bad_spans: Sequence[BadSpan] = ()

    def require_eeg(self) -> EegSamples:
        if self.eeg is None:
            raise NoEegError("It holds no EEG samples. Check that the amplifier was streaming.")
        return self.eeg


class NoEegError(UserError):
    """A recording holds no EEG, as when a run is abandoned before the amplifier connects."""


def channel_labels(found: Sequence[str], rig: Rig) -> tuple[str, ...]:
    """The rig's labels if it has any, or else the recording's."""
    if rig.eeg.channels is None:
        return tuple(label or f"Ch{i + 1}" for i, label in enumerate(found))
    if len(rig.eeg.channels) != len(found):
        raise UserError(
            f"The rig's eeg.channels lists {len(rig.eeg.channels)} labels, but the EEG has "
            f"{len(found)} channels. List every channel, in the amplifier's order."
        )
    return rig.eeg.channels


def microvolt_scales(units: Sequence[str]) -> tuple[Floats, dict[int, str]]:
    """What turns each channel into µV, and the channels that are in no unit of voltage."""
    scales = [microvolts_per(unit) for unit in units]
    unusable = {
        column: f"its unit is '{units[column]}'. If it is a voltage, set eeg.unit in the rig."
        for column, scale in enumerate(scales)
        if scale is None
    }
    return np.array([scale or 1.0 for scale in scales]), unusable
