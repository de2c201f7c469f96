import time

import pytest

from tests.support.builders import stream_name
from tests.support.commands import wait_for
from tests.support.workers import crew_of, report
from toddlerp import UserError
from toddlerp.acquisition import lsl
from toddlerp.hardware_configs.rig import NetStation
from toddlerp.simulation.devices.net_station import SimulatedNetStation
from toddlerp.visit import messages as m

LOOPBACK = {"host": "127.0.0.1", "ntp_host": "127.0.0.1"}


@pytest.fixture
def station():
    try:
        return SimulatedNetStation(NetStation(**LOOPBACK, port=0))
    except UserError as error:
        pytest.skip(str(error))


def test_events_keep_their_flips_times_and_a_refusal_is_noticed(tmp_path, station):
    name = stream_name()
    rig = {"markers": {"stream": name}, m.Role.NET_STATION: LOOPBACK | {"port": station.port}}
    outlet = lsl.Outlet(name, "Markers", ["code"], 0, "int32")
    with station, crew_of(tmp_path, rig, m.Role.NET_STATION) as crew:
        report(crew, m.Listening)
        crew.send(m.Role.NET_STATION, m.Begin())
        report(crew, m.StationRecording)
        flip_s, flip_unix_s = lsl.now_s(), time.time()
        wait_for(lambda: lsl.now_s() > flip_s + 0.3)  # a marker that is late in coming
        outlet.push_one(310, flip_s)
        (event,) = wait_for(lambda: station.events)
        assert event.type == "0310"
        assert event.time_s == pytest.approx(flip_unix_s, abs=0.03)
        station.refuses_events = True
        outlet.push_one(318, lsl.now_s())
        assert "not taking events" in report(crew, m.Trouble).text
        crew.stop(m.Role.NET_STATION)
    assert [command for command in station.commands if command in "BNEX"] == list("BNEX")

    with crew_of(tmp_path, rig, m.Role.NET_STATION) as crew:  # and now it is gone
        assert report(crew, m.Ready).findings[0].status == "failed"


def test_a_silent_clock_fails_the_preflight_and_a_hang_is_told(tmp_path, station):
    name = stream_name()
    rig = {"markers": {"stream": name}, m.Role.NET_STATION: LOOPBACK | {"port": station.port}}
    outlet = lsl.Outlet(name, "Markers", ["code"], 0, "int32")
    with station:
        station.tells_time = False
        with crew_of(tmp_path, rig, m.Role.NET_STATION) as crew:
            (finding,) = report(crew, m.Ready).findings
        assert finding.status == "failed" and "NTP" in finding.message
        station.tells_time = True
        with crew_of(tmp_path, rig, m.Role.NET_STATION) as crew:
            report(crew, m.Listening)
            crew.send(m.Role.NET_STATION, m.Begin())
            report(crew, m.StationRecording)
            station.hangs = True
            crew.workers[m.Role.NET_STATION].hang_up()
            assert "Stop its recording by hand" in report(crew, m.Trouble).text
    del outlet
