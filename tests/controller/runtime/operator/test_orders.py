import asyncio
import getpass
import json
import socket
import stat
import threading

import pytest

from controller.control.decision import Concern
from controller.errors import InputError
from controller.runtime.local_socket import client
from controller.runtime.operator import saving
from sim_hw.hil.virtual_time import run_in_virtual_time
from tests.controller.runtime.rig import (
    at_farm,
    bench,
    command,
    command_json,
    farm,
    island,
    on_island,
)
from tests.support import NEW_YEAR_2024_S

SURPLUS = at_farm(56_000)


def test_an_order_acts_until_it_expires_whatever_the_wall_clock_does():
    async def run():
        async with bench(farm()) as made:
            made.supervisor.orders.give("hold-battery", None, 10, "me")
            await made.hold(SURPLUS, 3)
            made.offset_s += 86400
            await made.hold(SURPLUS, 3)
            made.offset_s -= 2 * 86400
            await made.hold(SURPLUS, 6)
        return made

    made = run_in_virtual_time(run())
    assert [cycle.decision.battery_kw for cycle in made.cycles] == [0] * 10 + [-6000] * 2
    assert made.lines("order.given", "order.expired") == [
        "order 1 (hold the battery) given by me for 10 s",
        "order 1 (hold the battery) has expired",
    ]


@pytest.mark.parametrize(("away_s", "left_s"), [(100, 500), (-86400, 600), (601, None)])
def test_an_order_survives_a_restart_and_gains_no_time(tmp_path, away_s, left_s):
    async def run():
        async with bench(farm(), tmp_path) as made:
            made.supervisor.orders.give("export-limit", 30_000, 600, "me")
        async with bench(farm(), tmp_path, NEW_YEAR_2024_S + away_s) as made:
            return [order["expires_s"] - made.controller.utc() for order in made.supervisor.orders.status()]

    assert run_in_virtual_time(run()) == ([left_s] if left_s else [])


@pytest.mark.parametrize("damage", ["", "{", '{"format": 1}'])
async def test_a_damaged_file_of_orders_is_kept_and_is_an_alarm_until_it_is_moved(tmp_path, damage):
    (tmp_path / "orders.json").write_text(damage)

    async def alarms():
        for job in made.supervisor.jobs[1:]:
            await job.work()
        made.cycle(at_farm(1000))
        return [alarm["code"] for alarm in made.supervisor.alarms.status()]

    async with bench(farm(), tmp_path) as made:
        assert await alarms() == ["state.damaged"]
        assert (tmp_path / "orders.json.unreadable").read_text() == damage
        (tmp_path / "orders.json.unreadable").unlink()
        assert await alarms() == []


def test_an_order_for_a_genset_that_left_the_site_file_is_dropped(tmp_path):
    async def run():
        async with bench(island("old"), tmp_path) as made:
            made.supervisor.orders.give("keep-on", "old", 600, "me")
        async with bench(island("new"), tmp_path) as made:
            return made

    made = run_in_virtual_time(run())
    assert made.lines("order.cancelled") == ["order 1 (keep old on) no longer fits the site file"]


@pytest.mark.parametrize(
    ("site", "kind", "value", "for_s", "message"),
    [
        (farm, "export-limit", 50_001, 60, "site's own, 50,000 kW"),
        (farm, "export-limit", -1, 60, "from 0"),
        (farm, "export-limit", float("nan"), 60, "from 0"),
        (farm, "export-limit", "10", 60, "from 0"),
        (farm, "strategy", "weekly", 60, "not a strategy for this site"),
        (farm, "hold-battery", None, float("inf"), "must expire"),
        (farm, "hold-battery", None, 0, "must expire"),
        (island, "export-limit", 10, 60, "no export"),
        (island, "keep-on", "G9", 60, "no genset 'G9'"),
        (island, "restart", None, 60, "no order"),
        (island, "black-start", None, 60, "this site has neither"),
        (island, "no-diesel-off", None, 60, "never stops its last"),
        (farm, "out-of-service", "B9", 60, "no genset or device 'B9'"),
        (island, "keep-on", "G1", None, "must expire"),
        (island, "out-of-service", "G1", float("nan"), "up to a year"),
    ],
)
async def test_a_bad_order_is_refused(site, kind, value, for_s, message):
    async with bench(site()) as made:
        with pytest.raises(InputError, match=message):
            made.supervisor.orders.give(kind, value, for_s, "me")
        assert made.supervisor.orders.status() == []


async def test_no_order_takes_the_last_gensets_off_or_keeps_the_battery_from_carrying_load():
    async with bench(island()) as made:
        for name in ("G1", "G2", "G3", "G4"):
            made.supervisor.orders.give("out-of-service", name, 60, "me")
        made.supervisor.orders.give("hold-battery", None, 60, "me")
        decision = made.cycle(on_island(500, 500, battery_kw=90)).decision
    assert [told.close for told in decision.gensets] == [True, True, False, False]
    assert decision.battery_kw == pytest.approx(90)


def test_a_start_in_place_of_a_genset_that_is_ordered_out_says_so():
    async def run():
        async with bench(island()) as made:
            await made.hold(on_island(200, 200), 5)
            made.supervisor.orders.give("out-of-service", "G2", 3600, "ana")
            await made.hold(on_island(200, 200), 2)
            return made.lines("genset.start"), made.supervisor.status()["gensets"][1]["why"]

    [line], why = run_in_virtual_time(run())
    assert line.startswith("G3 starting: to replace G2")
    assert why == "out of service once it is replaced"


async def test_an_operator_cannot_raise_scada_s_limit():
    async with bench(farm()) as made:
        orders = made.supervisor.orders
        orders.limit_from_scada(20_000, 60, "SCADA")
        orders.give("export-limit", 40_000, 60, "me")
        assert orders.in_force().export_limit_kw == 20_000
        orders.cancel(None, "me")
        assert orders.in_force().export_limit_kw == 20_000


async def test_the_commands_reach_a_controller_in_a_folder_too_deep_for_a_socket(tmp_path):
    folder = tmp_path / ("deep" * 30) / ("deeper" * 30)
    folder.mkdir(parents=True)
    at = ["--data-dir", folder]
    async with bench(island(), folder, serve=True) as made:
        with pytest.raises(InputError, match="is starting"):
            await asyncio.to_thread(client.fetch_status, folder)
        made.cycle(on_island(300, 300))
        made.cycle(on_island(None, 500, battery_kw=100))
        assert stat.S_IMODE((folder / "control.sock").stat().st_mode) == 0o660
        text = await asyncio.to_thread(
            command, "order", *at, "--keep-on", "G4", "--for", "1h30m", "--by", "control room"
        )
        assert f"(keep G4 on) given by control room (as {getpass.getuser()}) for 1.5 h" in text
        assert made.cycle(on_island(None, 500, battery_kw=100)).decision.gensets[3].run
        assert "acknowledged 1 alarm" in await asyncio.to_thread(command, "alarms", *at, "--ack", "1")
        assert "shelved until" in await asyncio.to_thread(command, "alarms", *at, "--shelve", "1")
        document = await asyncio.to_thread(command_json, "status", *at)
        with pytest.raises(InputError, match="runs 'Small island', not 'Terceira'"):
            await asyncio.to_thread(command, "order", "terceira", *at, "--hold-battery")
        assert "No orders" in await asyncio.to_thread(command, "order", *at, "--cancel", "all")
    assert (document["running"], document["cycles"]["done"], document["flows"]["load_kw"]) == (True, 3, 600)
    assert [(alarm["code"], alarm["state"]) for alarm in document["alarms"]] == [
        ("genset.tripped", "shelved")
    ]
    assert not (folder / "control.sock").exists()
    with pytest.raises(InputError, match="no controller is running"):
        command("order", *at, "--hold-battery")
    assert "NOT RUNNING" in (text := command("alarms", *at))
    assert "G1 tripped at 300 kW" in text


@pytest.mark.parametrize(
    "line",
    [b"\xff\n", b"[]\n", b'{"format": 2, "do": "status"}\n', b'{"format": 1, "do": "order"}\n', b"[" * 5000],
)
async def test_a_request_that_makes_no_sense_gets_an_answer(tmp_path, line):
    def ask():
        with socket.socket(socket.AF_UNIX) as connection, client.socket_address(tmp_path) as address:
            connection.connect(address)
            connection.sendall(line)
            return json.loads(connection.recv(4096))

    async with bench(farm(), tmp_path, serve=True):
        assert "not understood" in (await asyncio.to_thread(ask))["error"]


def test_out_of_service_can_outlast_months_and_restarts(tmp_path):
    async def run():
        async with bench(island(), tmp_path) as made:
            made.supervisor.orders.give("out-of-service", "G4", None, "me")
            made.supervisor.orders.give("out-of-service", "B1", 30 * 86400, "me")
            await asyncio.sleep(20 * 86400)
            assert made.controller.orders().out_of_service == ("G4", "B1")
        async with bench(island(), tmp_path, NEW_YEAR_2024_S + 400 * 86400) as made:
            return made.supervisor.orders.status(), made.lines("order.restored")

    [order], lines = run_in_virtual_time(run())
    assert (order["value"], order["expires_s"]) == ("G4", None)
    assert lines == ["order 1 (keep G4 out of service) by me stands until cancelled"]


def test_a_device_that_is_out_of_service_may_be_switched_off_without_an_alarm():
    async def run():
        async with bench(island()) as made:
            for name in ("B1", "G1", "G4"):
                made.supervisor.orders.give("out-of-service", name, None, "me")
            silent = [Concern("device.silent", name, "is silent") for name in ("B1", "B2", "G1", "G4")]
            made.controller.standing["test"] = silent
            await made.hold(on_island(400, 400), 5)
            return made.lines("device.silent")

    assert run_in_virtual_time(run()) == ["B2 is silent", "G1 is silent"]


async def test_a_reply_comes_after_the_save_and_says_if_that_failed(tmp_path):
    def order(*arguments):
        return asyncio.to_thread(command_json, "order", "--data-dir", tmp_path, *arguments)

    async with bench(farm(), tmp_path, serve=True) as made:
        made.cycle(SURPLUS)
        assert (await order("--export-limit", "30000"))["saved"]
        assert "export-limit" in (tmp_path / "orders.json").read_text()
        (tmp_path / "orders.new").symlink_to("/dev/full")
        for reply in (await order("--hold-battery"), await order("--cancel", "1")):
            assert reply["saved"] is False
            assert "NOT SAVED" in reply["done"][0] and "No space left" in reply["done"][0]
        assert made.cycle(SURPLUS).decision.battery_kw == 0
        (tmp_path / "orders.new").unlink()
    async with bench(farm(), tmp_path) as made:
        assert [each["kind"] for each in made.supervisor.orders.status()] == ["hold-battery"]


async def test_a_disk_that_hangs_holds_up_no_reply(tmp_path, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(saving, "LONGEST_WAIT_S", 0.01)
    monkeypatch.setattr(saving, "write_document", lambda *arguments: released.wait())
    async with bench(farm(), tmp_path, serve=True):
        reply = await asyncio.to_thread(client.give_order, tmp_path, "hold-battery", None, 60)
        released.set()
    assert not reply.saved and "does not answer" in reply.done


async def test_an_order_whose_giver_was_told_that_nobody_answers_never_comes_into_force(
    tmp_path, monkeypatch
):
    async with bench(farm(), tmp_path, serve=True) as made:
        made.cycle(SURPLUS)
        with monkeypatch.context() as patch, pytest.raises(InputError, match="does not answer"):
            patch.setattr(client, "TIMEOUT_S", 0.01)
            client.give_order(tmp_path, "hold-battery", None, 60)  # it blocks the loop, as a stall would
        assert (await asyncio.to_thread(client.fetch_status, tmp_path))["orders"] == []


async def test_ordering_too_many_gensets_out_draws_a_warning_and_an_alarm(tmp_path):
    async with bench(island(), tmp_path, serve=True) as made:
        made.cycle(on_island(490, 490))
        replies = [
            await asyncio.to_thread(client.give_order, tmp_path, "out-of-service", name, None)
            for name in ("G4", "G3", "G2", "G1")
        ]
    assert [len(reply.warnings) for reply in replies] == [0, 1, 1, 1]
    assert "the other gensets have 1.0 MW for 980 kW of load and" in replies[1].done
    assert "has 1 genset ready and needs 2" in replies[2].done
    assert "Warning: every genset is out of service" in replies[3].done

    async def later():
        async with bench(island(), tmp_path) as made:
            await made.hold(on_island(300, 300), 10)
            return made.lines("genset.too_few")

    assert len(await asyncio.to_thread(run_in_virtual_time, later())) == 1


@pytest.mark.parametrize(
    ("options", "kind", "value", "text"),
    [({}, "strategy", "optimal", "no price feed"), ({"shadow": True}, "hold-battery", None, "in shadow")],
)
async def test_an_order_that_cannot_do_its_job_draws_a_warning(tmp_path, options, kind, value, text):
    async with bench(farm(), tmp_path, serve=True, **options):
        assert text in (await asyncio.to_thread(client.give_order, tmp_path, kind, value, 60)).done


def test_a_lost_link_is_one_alarm_even_if_a_device_on_it_is_out_of_service():
    async def run():
        async with bench(farm()) as made:
            made.supervisor.orders.give("out-of-service", "B1", None, "me")
            others = [name for name in made.controller.site.devices if name != "B1"]
            made.controller.standing["test"] = [Concern("device.silent", n, "is silent: no") for n in others]
            await made.hold(SURPLUS, 5)
            return made.lines("link.down", "device.silent")

    assert run_in_virtual_time(run()) == ["all 6 devices are silent: no"]


async def test_no_slip_ends_an_endless_order_and_one_that_is_cut_short_is_named():
    async with bench(island()) as made:
        orders = made.supervisor.orders
        orders.give("out-of-service", "G4", None, "Ana")
        for kind in ("keep-on", "out-of-service"):
            with pytest.raises(InputError, match="cancel order 1 first"):
                orders.give(kind, "G4", 3600, "me")
        orders.give("out-of-service", "G3", 30 * 86400, "Ana")
        reply = orders.give("keep-on", "G3", 3600, "me")
        assert reply.endswith("in place of order 2 (keep G3 out of service), which had 30 days to run")
        assert orders.in_force().out_of_service == ("G4",)
