"""`sim-hw` in one process and `sim-do` in another."""

import socket

from controller.site.reader import changed, load_site, parse_settings
from controller.site.wiring import wiring
from sim_hw.bench.local_socket import socket_name
from sim_hw.cli.sim_hw import steady_series
from tests.live import on_free_ports, simulator
from tests.support import bessctl, bessctl_json


def test_a_tester_trips_a_genset_on_a_bus_that_started_live():
    ports, _ = on_free_ports("small-island")
    site = ["small-island", *ports]
    with simulator(*site, "--set=gensets.diesel.online_at_start=[]") as process:
        name = socket_name(wiring(load_site(site[0], parse_settings(port[6:] for port in ports))))
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect(name)
            connection.sendall(b'{"format": 2}\n')
            assert b"use the same release" in connection.recv(1000)
        answer = bessctl_json("sim-do", *site, "trip", "G1", "--for", "1h")
        assert answer["done"] == ["trip G1 for 3600 s"]
        assert (answer["quantities"]["gensets_online"], answer["quantities"]["unserved_kw"]) == (2, 0)
        assert "In force: trip G1" in bessctl("sim-do", *site).stdout
        refused = bessctl("sim-do", *site, "trip", "G9")
        assert (refused.returncode, "'G9' is not a device" in refused.stderr) == (2, True)
        process.terminate()
        assert process.wait() == 0
        assert "trip G1 for 3600 s" in process.stderr.read()
    gone = bessctl("sim-do", *site)
    assert (gone.returncode, "start `bessctl sim-hw`" in gone.stderr) == (2, True)


def test_a_site_with_no_series_is_served_with_a_steady_load():
    site = changed(load_site("small-island"), {"series": None})
    assert list(steady_series(site)["load_kw"]) == [650, 650]
