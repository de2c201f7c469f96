"""A simulated Net Station, and the amplifier's time server. They listen on loopback only."""

import ipaddress
import socket
import struct
import threading
import time
from contextlib import ExitStack, suppress
from typing import NamedTuple, Self

from toddlerp.errors import UserError
from toddlerp.hardware_configs.rig import NetStation as Settings

_NTP_PORT = 123  # egi-pynetstation asks no other
_NTP_EPOCH_S = 2_208_988_800
_AMPLIFIER_CLOCK_AHEAD_S = 3.25
_ARGUMENT_BYTES = {b"Q": 4, b"T": 4, b"N": 8, b"S": 8}


class StationEvent(NamedTuple):
    type: str
    time_s: float  # as `time.time()` gives it


class SimulatedNetStation:
    def __init__(self, settings: Settings) -> None:
        self.events: list[StationEvent] = []
        self.commands: list[str] = []
        self.refuses_events = self.hangs = False
        self.tells_time = True
        self._synced_s = 0.0
        self._sockets = ExitStack()
        try:
            if not all(
                ipaddress.ip_address(h).is_loopback for h in (settings.host, settings.ntp_host)
            ):
                raise ValueError("not loopback")
            self._ntp = self._sockets.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            self._ntp.bind((settings.ntp_host, _NTP_PORT))
            self._eci = self._sockets.enter_context(
                socket.create_server((settings.host, settings.port))
            )
        except (OSError, ValueError) as error:
            self._sockets.close()
            raise UserError(
                f"Net Station cannot be simulated ({error}). It needs 127.0.0.1 as both hosts, and "
                f"the right to use port {_NTP_PORT}; or remove [net_station] from the rig."
            ) from error
        self.port = int(self._eci.getsockname()[1])

    def __enter__(self) -> Self:
        for serve in (self._tell_time, self._take_commands):
            threading.Thread(target=serve, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        for listener in (self._ntp, self._eci):
            with suppress(OSError):
                listener.shutdown(socket.SHUT_RDWR)  # wakes its thread
        self._sockets.close()

    def _tell_time(self) -> None:
        with suppress(OSError, TypeError):
            while True:
                request, client = self._ntp.recvfrom(48)
                if not self.tells_time:
                    continue
                now = round((time.time() + _AMPLIFIER_CLOCK_AHEAD_S + _NTP_EPOCH_S) * 2**32)
                header = struct.pack("!BBbb12x", 0x1C, 1, 4, -20)  # version 3, a server, stratum 1
                self._ntp.sendto(
                    header + struct.pack("!Q8sQQ", now, request[40:], now, now), client
                )

    def _take_commands(self) -> None:
        with suppress(OSError):
            while True:
                connection, _ = self._eci.accept()
                with connection, connection.makefile("rb") as incoming, suppress(ConnectionError):
                    while command := incoming.read(1):
                        size = int.from_bytes(incoming.read(2), "little") if command == b"D" else 0
                        argument = incoming.read(size or _ARGUMENT_BYTES.get(command, 0))
                        if not self.hangs:
                            connection.sendall(self._answer(command, argument))

    def _answer(self, command: bytes, argument: bytes) -> bytes:
        self.commands.append(command.decode("latin-1"))
        if command == b"N":
            seconds, fraction = struct.unpack("<II", argument)
            self._synced_s = seconds + fraction / 2**32 - _NTP_EPOCH_S - _AMPLIFIER_CLOCK_AHEAD_S
        elif command == b"D":
            if self.refuses_events:
                return b"F\0\0"
            start_ms, _, kind = struct.unpack_from("<iI4s", argument)
            self.events.append(StationEvent(kind.decode("ascii"), self._synced_s + start_ms / 1000))
        return b"I\x01" if command == b"Q" else b"Z"
