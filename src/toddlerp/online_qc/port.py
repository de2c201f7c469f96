"""The page's address. It is on loopback, so only this computer can open it."""

import socket

from toddlerp.errors import UserError

HOST = "127.0.0.1"
DEFAULT_PORT = 8290


def listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        raise UserError(
            f"Port {port} is in use or not allowed, so the page cannot be served there. Close the "
            "program that uses it (another toddlerp?), or choose another with --port."
        ) from error


def choose_port(wanted: int | None) -> int:
    """The port asked for; else the usual one, or any other if that is taken. 0 asks for any."""
    try:
        probe = listen(DEFAULT_PORT if wanted is None else wanted)
    except UserError:
        if wanted is not None:
            raise
        probe = listen(0)
    with probe:
        return int(probe.getsockname()[1])
