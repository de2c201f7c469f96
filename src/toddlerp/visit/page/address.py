"""The page's address. It is on loopback, unless the operator opens it to a tablet."""

import ipaddress
import secrets
import socket
from typing import Self

from pydantic import BaseModel

from toddlerp.errors import UserError

HOST = "127.0.0.1"
DEFAULT_PORT = 8290


class Address(BaseModel):
    port: int
    tablet_host: str | None = None  # this computer's address on the tablet's network
    token: str | None = None

    @classmethod
    def choose(cls, port: int | None, tablet_host: str | None = None) -> Self:
        """The port asked for; else the usual one, or any other if that is taken. 0 asks for any."""
        try:
            probe = listen(HOST, DEFAULT_PORT if port is None else port)
        except UserError:
            if port is not None:
                raise
            probe = listen(HOST, 0)
        with probe:
            port = int(probe.getsockname()[1])
        if tablet_host is None:
            return cls(port=port)
        try:
            if ipaddress.IPv4Address(tablet_host).is_unspecified or tablet_host == HOST:
                raise ValueError(tablet_host)
            socket.create_server((tablet_host, port)).close()
        except (ValueError, OSError) as error:
            raise UserError(
                f"The page cannot be served at {tablet_host}:{port}. Give --tablet this computer's "
                "own IPv4 address on the network that the tablet is on."
            ) from error
        return cls(port=port, tablet_host=tablet_host, token=secrets.token_urlsafe(12))

    @property
    def hosts(self) -> list[str]:
        return [HOST, self.tablet_host] if self.tablet_host else [HOST]

    def url(self, host: str = HOST) -> str:
        return f"http://{host}:{self.port}/" + (f"?token={self.token}" if self.token else "")


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port))
    except OSError as error:
        raise UserError(
            f"Port {port} is in use or not allowed, so the page cannot be served there. Close the "
            "program that uses it (another toddlerp?), or choose another with --port."
        ) from error
