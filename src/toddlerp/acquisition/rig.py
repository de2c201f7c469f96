"""Rig settings: what is plugged in."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from toddlerp.acquisition.units import microvolts_per
from toddlerp.erp.analysis import Codes
from toddlerp.errors import UserError
from toddlerp.files.settings import load_settings
from toddlerp.settings_model import Count, Name, Names, Number, Positive, Section, SettingsFile

Pixels = Annotated[Count, Field(ge=100)]


def _voltage(unit: str) -> str:
    if microvolts_per(unit) is None:
        raise ValueError('expected "nV", "uV", "mV" or "V"')
    return unit


class Eeg(Section):
    stream: Name | None = None
    channels: Names | None = None
    unit: Annotated[Name, AfterValidator(_voltage)] | None = None
    reference_channel: Name | None = None
    mains_hz: Positive | None = None
    delay_ms: Number = 0


class Markers(Section):
    stream: Name


class Gaze(Section):
    stream: Name


class Screen(Section):
    width_cm: Positive | None = None
    height_cm: Positive | None = None
    distance_cm: Positive = 60
    number: Count = 0
    window_px: tuple[Pixels, Pixels] | None = None
    delay_ms: Number = 0


class Sound(Section):
    device: Name | None = None
    delay_ms: Number = 0
    codes: Codes = ("249", "400", "401", "402")  # the markers of sounds; all others are pictures


class Rig(SettingsFile):
    eeg: Eeg = Eeg()
    markers: Markers | None = None
    gaze: Gaze | None = None
    screen: Screen = Screen()
    sound: Sound = Sound()

    @property
    def delay_ms(self) -> float:
        """How long after its marker a picture shows up in the EEG's timestamps."""
        return self.eeg.delay_ms + self.screen.delay_ms

    def delay_ms_of(self, code: str) -> float:
        """The same for any marker: a sound has the speaker's delay instead of the screen's."""
        is_sound = code in self.sound.codes
        return self.eeg.delay_ms + self.sound.delay_ms if is_sound else self.delay_ms

    @property
    def streams(self) -> dict[str, str]:
        """Stream names by role. The JSON events travel beside the markers."""
        markers = self.markers.stream if self.markers else None
        names = {
            "eeg": self.eeg.stream,
            "markers": markers,
            "gaze": self.gaze.stream if self.gaze else None,
            "events": f"{markers}-Events" if markers else None,
        }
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
