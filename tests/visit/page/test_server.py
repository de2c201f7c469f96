import json
from contextlib import contextmanager
from urllib.error import HTTPError

import pytest

from tests.support.commands import fetch
from toddlerp import UserError
from toddlerp.visit.messages import COMMAND_KEYS, Press
from toddlerp.visit.page.address import Address
from toddlerp.visit.page.server import PageServer

TABLET_SIDE = "127.0.0.2"  # loopback too, standing in for a second network


@contextmanager
def served(tablet_host=None, **state):
    address, obeyed = Address.choose(0, tablet_host), []
    with PageServer(address, {"subject": "007", **state}, obeyed.append):
        yield address, obeyed


@pytest.mark.parametrize(
    ("body", "headers", "status"),
    [
        ({"kind": "stop"}, {"Origin": "http://another-site.example"}, 403),
        ({"kind": "stop"}, {"Origin": "null"}, 403),
        ({"kind": "stop"}, {"Host": "another-site.example"}, 400),
        ({"kind": "stop"}, {"Content-Type": "text/plain"}, 415),
        ({"kind": "hold"}, {}, 400),
        ({"kind": "note"}, {}, 400),
    ],
)
def test_only_the_page_itself_can_press_its_controls(body, headers, status):
    with served() as (address, obeyed):
        with pytest.raises(HTTPError, match=str(status)):
            fetch(address.url() + "api/command", body, **headers)
        fetch(address.url() + "api/command", {"kind": "pause"}, Origin=address.url()[:-1])
    assert obeyed == [Press(kind="pause")]


def test_whatever_a_key_does_the_page_can_ask_for():
    with served() as (address, obeyed):
        for kind in COMMAND_KEYS:
            fetch(address.url() + "api/command", {"kind": kind, "text": "a note needs one"})
    assert [press.kind for press in obeyed] == list(COMMAND_KEYS)


@pytest.mark.parametrize(
    "problem", ["Oz is over 100 µV", "Oz sends NaN", "Cannot write /data/caf\udce9"]
)
def test_any_text_reaches_the_page(problem):
    with served(problems=[problem]) as (address, _):
        assert json.loads(fetch(address.url() + "api/state"))["problems"] == [problem]


@pytest.mark.parametrize("number", ["nan", "inf", "-inf"])
def test_a_number_that_is_not_finite_is_never_served(number):
    with served(sme=[float(number)]) as (address, _), pytest.raises(HTTPError, match="500"):
        fetch(address.url() + "api/state")


def test_a_tablet_needs_the_token():
    with served(TABLET_SIDE) as (address, _):
        root = f"http://{TABLET_SIDE}:{address.port}/"
        for path in ("", "api/state", "api/state?token=wrong"):
            with pytest.raises(HTTPError, match="403"):
                fetch(root + path)
        assert json.loads(fetch(f"{root}api/state?token={address.token}"))["subject"] == "007"
        assert b"<title>" in fetch(address.url(TABLET_SIDE))


def test_the_page_is_on_one_address_unless_asked():
    with served() as (address, _), pytest.raises(OSError, match="refused"):
        fetch(address.url(TABLET_SIDE))
    with pytest.raises(UserError, match="own IPv4 address"):
        Address.choose(0, "my tablet")
