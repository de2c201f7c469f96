"""Rig settings: what is plugged in."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from toddlerp.erp.settings.analysis import Codes
from toddlerp.errors import UserError
from toddlerp.files.settings import load_settings
from toddlerp.hardware_configs import egi, enobio
from toddlerp.hardware_configs.camera import Camera
from toddlerp.hardware_configs.units import microvolts_per
from toddlerp.settings_model import Count, Name, Names, Number, Positive, Section, SettingsFile

Pixels = Annotated[Count, Field(ge=100)]


def _voltage(unit: str) -> str:
    if microvolts_per(unit) is None:
        raise ValueError('expected "nV", "uV", "mV" or "V"')
    return unit


class Eeg(Section):
    stream: Name | None = None
    device: Literal["generic", "enobio", "egi"] = "generic"
    channels: Names | None = None
    unit: Annotated[Name, AfterValidator(_voltage)] | None = None
    rate_hz: Positive | None = None
    net: Literal[32, 64, 128, 256] | None = None
    reference_channel: Name | None = None
    mains_hz: Positive | None = None
    delay_ms: Number = 0
    wait_s: Positive = 15
    simulated: Annotated[bool, Field(strict=True)] = False


class Egi(Section):
    amplifier: Literal["NA300", "NA400", "NA410"] = "NA400"
    filter_delay: Literal["in_stream", "removed"] | None = None
    uv_per_count: Positive | None = None


class NetStation(Section):
    host: Name
    ntp_host: Name
    port: Annotated[Count, Field(le=65535)] = 55513


class Markers(Section):
    stream: Name


class Gaze(Section):
    source: Literal["stream", "tobii", "mouse", "key"] = "stream"
    stream: Name | None = None
    channels: tuple[Name, Name, Name, Name] | None = None
    validity: tuple[Name, Name] | None = None
    valid_value: Number = 1
    screen_px: tuple[Pixels, Pixels] | None = None


class Tobii(Section):
    sdk: Literal["1.11", "2.1"] = "2.1"
    address: Name | None = None
    serial: Name | None = None
    python: Name | None = None
    folder: Name | None = None


class Screen(Section):
    width_cm: Positive | None = None
    height_cm: Positive | None = None
    distance_cm: Positive = 60
    number: Count = 0
    window_px: tuple[Pixels, Pixels] | None = None
    delay_ms: Number = 0
    photodiode: Literal["top left", "top right", "bottom left", "bottom right"] | None = None
    photodiode_cm: Positive = 2


class Sound(Section):
    device: Name | None = None
    delay_ms: Number = 0
    codes: Codes = ("249", "400", "401", "402", "403")  # all other markers are of pictures


class SecondCopy(Section):
    enabled: Annotated[bool, Field(strict=True)] = True
    folder: Name | None = None


class Rig(SettingsFile):
    eeg: Eeg = Eeg()
    egi: Egi = Egi()
    net_station: NetStation | None = None
    markers: Markers | None = None
    gaze: Gaze | None = None
    tobii: Tobii = Tobii()
    screen: Screen = Screen()
    sound: Sound = Sound()
    camera: Camera | None = None
    second_copy: SecondCopy = SecondCopy()

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if self.gaze and self.gaze.source != "key" and not self.gaze.stream:
            raise ValueError("'gaze.stream' is missing. Add it")
        if self.egi != Egi() and self.eeg.device != "egi":
            raise ValueError('[egi] is set, so add device = "egi" under [eeg]')
        if self.egi.filter_delay == "in_stream":
            if self.eeg.rate_hz not in egi.FILTER_DELAYS_MS[self.egi.amplifier]:
                raise ValueError("egi.filter_delay needs eeg.rate_hz: 250, 500 or 1000")
            if self.eeg.delay_ms:
                raise ValueError(
                    "egi.filter_delay and eeg.delay_ms would both be applied. Remove one of them"
                )
        return self

    @property
    def amplifier_delay_ms(self) -> float:
        if self.egi.filter_delay == "in_stream" and self.eeg.rate_hz:
            return egi.FILTER_DELAYS_MS[self.egi.amplifier][self.eeg.rate_hz]
        return self.eeg.delay_ms

    @property
    def delay_ms(self) -> float:
        """How long after its marker a picture shows up in the EEG's timestamps."""
        return self.amplifier_delay_ms + self.screen.delay_ms

    def delay_ms_of(self, code: str) -> float:
        """The same for any marker: a sound has the speaker's delay instead of the screen's."""
        is_sound = code in self.sound.codes
        return self.amplifier_delay_ms + self.sound.delay_ms if is_sound else self.delay_ms

    @property
    def streams(self) -> dict[str, str]:
        """Stream names by role. The JSON events travel beside the markers."""
        markers = self.markers.stream if self.markers else None
        names = {
            "eeg": self.eeg.stream,
            "markers": markers,
            "gaze": self.gaze.stream if self.gaze and self.gaze.source != "key" else None,
            "events": f"{markers}-Events" if markers else None,
        }
        if self.eeg.stream and self.eeg.device != "generic":
            names |= {"enobio": enobio, "egi": egi}[self.eeg.device].side_streams(self.eeg.stream)
        return {role: name for role, name in names.items() if name}

    def require(self, command: str, *settings: str) -> None:
        """Refuse a rig that lacks settings, such as "gaze.stream", that a command needs."""
        for setting in settings:
            section, key = setting.split(".")
            if getattr(getattr(self, section), key, None) is None:
                raise UserError(
                    f"`toddlerp {command}` needs '{setting}', which the rig does not set. "
                    f"Add {key} = ... under [{section}]."
                )


def load_rig(name_or_path: str | Path) -> Rig:
    return load_settings(Rig, name_or_path)
