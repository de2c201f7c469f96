"""Copying the markers into Net Station. This is the only module that imports egi-pynetstation."""

from contextlib import suppress

from egi_pynetstation.NetStation import NetStation

from toddlerp.acquisition import lsl
from toddlerp.hardware_configs.rig import NetStation as Settings

_LAST_EVENTS_S = 3.0


class Station:
    """A connection. The library's errors share no base with those of its sockets."""

    def __init__(self, settings: Settings) -> None:
        self.is_recording = False
        self._station = NetStation(settings.host, settings.port)
        # The warm-up corrects drift after 20 s instead of 180, which is well within capping.
        self._station.connect(ntp_ip=settings.ntp_host, drift_warmup=True)
        self._is_hung = False

    def check_clock(self) -> None:
        """Ask the amplifier for the time, as connecting does not. Raises if it does not answer."""
        self._station.sample_drift(samples=2)

    def begin(self) -> None:
        self._station.begin_rec()
        self.is_recording = True

    def mark(self, code: int, stamp_s: float) -> None:
        """Send a marker, with the time that it had on LSL's clock."""
        station = self._station
        # Both clocks are this computer's, so the marker's age is the same on either.
        start_s = station.time_at_capture(station.capture_time() - (lsl.now_s() - stamp_s))
        # A type is four characters, so the label holds a longer code in full.
        station.send_event(max(start_s, 0.0), event_type=f"{code:04d}"[-4:], label=str(code))

    @property
    def has_refused(self) -> bool:
        """Sending never raises, so its failures have to be asked for."""
        return bool(self._station.event_errors() or self._station.eci_errors())

    def end(self) -> None:
        if self.is_recording:
            # The library would wait for every event to time out, one by one.
            self._is_hung = not self._station.flush_events(timeout=_LAST_EVENTS_S)
            if self._is_hung:
                raise TimeoutError("it does not answer")
            self._station.end_rec()

    def close(self) -> None:
        with suppress(Exception):
            if not self._is_hung:
                self._station.disconnect()
