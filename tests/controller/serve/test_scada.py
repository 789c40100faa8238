import asyncio
import re
import resource
import shutil
import socket
import struct
import subprocess
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

import pytest

import controller
from controller.control.diesel_off.records import Why
from controller.control.memory import Phase
from controller.control.modes import Mode
from controller.control.reserve import Conditions
from controller.control.snapshot import Module, Snapshot, Source
from controller.control.switching.records import FeederState, Stage
from controller.errors import InputError
from controller.runtime.events import ALARMS
from controller.runtime.loop import Controller
from controller.runtime.narration.device_state import State
from controller.runtime.supervisor import supervised
from controller.serve import scada_map
from controller.serve import scada_numbers as numbers
from controller.serve.scada import scada_server
from controller.serve.scada_orders import switch
from controller.site.control import STRATEGY_KINDS
from controller.site.reader import load_site
from sim_hw.devices.hardware import simulated_hardware
from sim_hw.hil.virtual_time import hold_time_while, run_in_virtual_time
from sim_hw.plant import steady
from sim_hw.plant.plant import Plant
from tests.controller.runtime.rig import NO_FEEDS, STOPPED, at_farm, bench, farm, island, on_island
from tests.controller.serve.client import ADDRESS, fetch
from tests.live import eventually, running
from tests.support import NEW_YEAR_2024_S, system_program

STORING = at_farm(56_000, -6_000)
READ_ALL = bytes.fromhex("0001 0000 0006 01 03 0000 0028")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@asynccontextmanager
async def serving(site=farm, snapshot=STORING, **settings):
    async with bench(site(scada={"port": free_port(), **settings})) as made, scada_server(made.supervisor):
        made.port = made.controller.site.scada.port
        if snapshot:
            made.cycle(snapshot)
        yield made


async def mbpoll(made, *options, write=None):
    """The values that it read, by address, or else its complaint."""
    line = [
        system_program("mbpoll"),
        "-1",
        "-0",
        "-B",
        "-o",
        "10",
        "-p",
        str(made.port),
        *options,
        "127.0.0.1",
    ]
    line += [] if write is None else ["--", str(write)]
    result = await asyncio.to_thread(subprocess.run, line, capture_output=True, text=True)
    values = {int(at): int(value) for at, value in re.findall(r"\[(\d+)\]:\s+(-?\d+)", result.stdout)}
    return result.stderr if result.returncode else values


async def exchange(port, frame):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write(bytes.fromhex(frame))
    answer = await reader.read(300)
    writer.close()
    return answer.hex(" ")


async def test_mbpoll_reads_a_wind_farm_from_either_table():
    async with serving() as made:
        assert await mbpoll(made, "-r", "0", "-c", "4") == {0: 1, 1: 1, 2: 1, 3: 0}
        assert await mbpoll(made, "-r", "8", "-c", "2", "-t", "3") == {8: 500, 9: 65535}
        found = await mbpoll(made, "-r", "10", "-c", "6", "-t", "4:int")
        assert found == {10: -(2**31), 12: 50_000, 14: 50_000, 16: -6000, 18: -6000, 20: 56_000}
        assert "Illegal data address" in await mbpoll(made, "-r", "39", "-c", "2")


async def test_mbpoll_reads_an_island_s_gensets_and_alarms():
    async with serving(island, on_island(300, 300)) as made:
        made.cycle(on_island(None, 500, battery_kw=100))
        assert await mbpoll(made, "-r", "4", "-c", "3") == {4: 1, 5: 0, 6: 1}
        assert list((await mbpoll(made, "-r", "104", "-c", "8")).values()) == [0, 500, 5, 1, 0, 0, 1, 1]


async def test_mbpoll_reads_which_alarm_stands_and_on_which_device():
    tripped = 17  # genset.tripped, in the docs
    async with serving(island, on_island(300, 300)) as made:
        assert await mbpoll(made, "-r", "2200") == {2200: 0}
        made.cycle(on_island(500, None, battery_kw=100))
        place = list(made.controller.site.devices).index("G2")
        states = await mbpoll(made, "-r", "2000", "-c", "100")
        assert {at: state for at, state in states.items() if state} == {2000 + tripped: 1}
        assert list((await mbpoll(made, "-r", "2200", "-c", "4")).values()) == [1, tripped, place, 1]
        assert await mbpoll(made, "-r", "2204", "-t", "4:int") == {2204: NEW_YEAR_2024_S}
        assert await mbpoll(made, "-r", str(3007 + 10 * place)) == {3007 + 10 * place: tripped}
        made.supervisor.alarms.acknowledge(None, "me")
        assert await mbpoll(made, "-r", str(2000 + tripped)) == {2000 + tripped: 2}


async def test_scada_gives_only_the_orders_that_it_may_and_leaves_an_operator_s_alone():
    may = {"writers": ["127.0.0.1"], "orders": ["out-of-service", "black-start"]}
    async with serving(island, on_island(300, 300), **may) as made:
        orders, names = made.supervisor.orders, list(made.controller.site.devices)
        third, fourth = (("-r", str(3009 + 10 * names.index(name))) for name in ("G3", "G4"))
        assert "Illegal function" in await mbpoll(made, "-r", "1010", write=1)
        assert "Illegal data value" in await mbpoll(made, "-r", "1012", write=1)
        assert "Illegal data value" in await mbpoll(made, *third, write=2)
        for _ in range(2):
            assert await mbpoll(made, *third, write=1) == {}
        assert [(order["value"], order["expires_s"]) for order in orders.status()] == [("G3", None)]
        assert (len(made.lines("order.given")), [*(await mbpoll(made, *third)).values()]) == (1, [1])
        orders.give("out-of-service", "G4", None, "a fitter")
        assert "Illegal data value" in await mbpoll(made, *fourth, write=0)
        assert await mbpoll(made, *third, write=0) == {}
        assert orders.in_force().out_of_service == ("G4",)


def test_scada_consents_to_a_black_start_that_waits_and_renews_a_hold_sparingly():
    dead = Snapshot(0, 0, None, (Module(0.0, 0.5, 2500.0, 2500.0),) * 4, (STOPPED,) * 4, Source(0.0, 0.0))
    dead = dead._replace(frequency_hz=0.0, is_dead=True)

    async def run():
        async with bench(load_site("diesel-off")) as made:
            await made.hold(dead, 20)
            switch(made.supervisor, "black-start", None, 1, 900, "127.0.0.1")
            await made.hold(dead)
            assert made.supervisor.status()["black_start"]["stage"] != "awaiting_consent"
            for _ in range(12):
                switch(made.supervisor, "hold-battery", None, 1, 10, "127.0.0.1")
                await made.hold(dead)
            assert made.cycles[-1].snapshot.orders.hold_battery
            return made.lines("order.given")

    assert sum("hold the battery" in line for line in run_in_virtual_time(run())) == 2


async def test_a_writer_of_the_export_limit_gains_no_other_order():
    async with serving(writers=["127.0.0.1"]) as made:
        for address in ("1010", "1013", "3009"):
            assert "Illegal function" in await mbpoll(made, "-r", address, write=1)
        assert made.supervisor.orders.status() == []


@pytest.mark.parametrize("writers", [[], ["127.0.0.2", "127.1.0.0/16"]])
async def test_a_client_that_is_not_listed_cannot_write(writers):
    async with serving(writers=writers) as made:
        assert "Illegal function" in await mbpoll(made, "-r", "1000", "-t", "4:int", write=30_000)
        assert made.cycle(STORING).snapshot.orders.export_limit_kw is None
        assert made.lines("scada.refused") == ["refused a write from 127.0.0.1: it is not in scada.writers"]


async def test_a_listed_client_sets_and_lifts_the_export_limit():
    async with serving(writers=["127.0.0.1"]) as made:
        limit = ("-r", "1000", "-t", "4:int")
        assert await mbpoll(made, *limit, write=45_000) == {}
        assert made.cycle(STORING).decision.battery_kw == -11_000
        for wrong in (50_001, -2):
            assert "Illegal data value" in await mbpoll(made, *limit, write=wrong)
        assert "Illegal data address" in await mbpoll(made, "-r", "1001", write=5)
        assert await mbpoll(made, *limit) == {1000: 45_000}
        assert await mbpoll(made, *limit, write=-1) == {}
        assert made.cycle(STORING).decision.battery_kw == -6000


def test_the_limit_expires_unless_it_is_renewed_and_renewals_are_not_logged():
    async def run():
        async with serving(writers=["127.0.0.0/8"], limit_lasts_s=5) as made:
            for _ in range(4):
                answer = await exchange(made.port, "0007 0000 000b 01 10 03e8 0002 04 0000afc8")
                assert answer == "00 07 00 00 00 06 01 10 03 e8 00 02"
                await made.hold(STORING, 3)
            await made.hold(STORING, 3)
            return made

    made = run_in_virtual_time(run())
    assert [cycle.snapshot.orders.export_limit_kw for cycle in made.cycles[1:]] == [45_000] * 14 + [None]
    assert made.lines("scada.limit", "order.expired") == [
        "SCADA at 127.0.0.1 limits the export to 45.0 MW for 5 s",
        "order 1 (export at most 45.0 MW) has expired",
    ]


@pytest.mark.parametrize(
    ("frame", "answer"),
    [
        ("0102 0000 0006 ff 04 0000 0001", "01 02 00 00 00 05 ff 04 02 00 01"),
        ("0102 0000 0006 01 01 0000 0001", "01 02 00 00 00 03 01 81 01"),
        ("0102 0000 0006 01 03 0000 007e", "01 02 00 00 00 03 01 83 03"),
        ("0102 0000 0003 01 03 00", "01 02 00 00 00 03 01 83 03"),
        ("0102 0000 0003 01 10 00", "01 02 00 00 00 03 01 90 03"),
        ("0102 0000 0007 01 10 03e8 0000 00", "01 02 00 00 00 03 01 90 03"),
        ("0102 0000 0009 01 10 03e8 0002 02 0000", "01 02 00 00 00 03 01 90 03"),
        ("0102 0000 0009 01 10 03e8 0002 04 0000", "01 02 00 00 00 03 01 90 03"),
        ("0102 0000 0009 01 10 03e8 0001 02 0000", "01 02 00 00 00 03 01 90 02"),
        ("0102 0000 0006 01 06 03e8 0002", "01 02 00 00 00 03 01 86 02"),
        ("0102 0000 0001 01", ""),
        (b"GET / HTTP/1.1\r\n\r\n".hex(), ""),
    ],
)
async def test_literal_frames(frame, answer):
    async with serving(writers=["127.0.0.1"]) as made:
        assert await exchange(made.port, frame) == answer


async def test_before_the_first_cycle_it_is_busy_and_not_zero():
    async with serving(snapshot=None) as made:
        assert (await exchange(made.port, READ_ALL.hex())).endswith("83 06")


async def test_dead_connections_do_not_shut_a_new_client_out():
    async with serving() as made:
        idle = [await asyncio.open_connection("127.0.0.1", made.port) for _ in range(40)]
        assert await mbpoll(made, "-r", "0") == {0: 1}
        for _, writer in idle:
            writer.close()


async def test_a_port_in_use_is_an_alarm_and_is_tried_again():
    with socket.create_server(("127.0.0.1", 0)) as rival:
        async with serving(port=rival.getsockname()[1]) as made:
            assert "Address already in use" in made.lines("server.failed")[0]
            rival.close()
            await made.supervisor.jobs[-1].work()
            assert await mbpoll(made, "-r", "0") == {0: 1}


@pytest.mark.parametrize("table", [{"host": "scada-box"}, {"writers": ["127.0.0.1/8"]}, {"writers": ["*"]}])
def test_a_bad_address_is_refused_with_the_site_file(table):
    with pytest.raises(InputError, match="not an IP address"):
        farm(scada=table)


async def test_the_docs_give_every_register():
    text = (Path(controller.__file__).parent.parent / "docs/scada.md").read_text()
    async with bench(island()) as made:
        made.cycle(on_island(300, 300))
        status = made.supervisor.status()
    points = [point for block in scada_map.BLOCKS.values() for point in block(status)]
    # Of those that repeat, the docs give the first.
    firsts = {point.name: point for point in reversed([*points, *scada_map.limit_points(None, 0)])}
    documented = {
        (int(at), name, kind) for at, name, kind in re.findall(r"\| (\d+)[^|]*\| `(\w+)` \| (\w+) \|", text)
    }
    assert documented == {point[:3] for point in firsts.values()}
    for names, codes in (
        (numbers.MODES, Mode),
        (numbers.STRATEGIES, STRATEGY_KINDS),
        (numbers.PHASES, Phase),
        (numbers.DEVICE_STATES, State),
        (numbers.FEEDER_STATES, FeederState),
        (numbers.BLACK_START_STAGES, Stage),
        (numbers.DIESEL_OFF_REASONS, Why),
    ):
        assert ", ".join(f"{number} {name}" for number, name in enumerate(names)) in text
        assert set(names) >= set(codes), "add it at the end, in scada_numbers.py"
    assert set(numbers.ALARM_CODES) >= set(ALARMS), "add it at the end, in scada_numbers.py"
    assert re.findall(r"(\d+) `(\w+\.\w+)`", text) == [
        (str(k), c) for k, c in enumerate(numbers.ALARM_CODES, 1)
    ]


@contextmanager
def full_disk(monkeypatch):
    """The kernel refuses to let any file of this process grow."""
    usage, limits = shutil.disk_usage(".")._replace(free=0), resource.getrlimit(resource.RLIMIT_FSIZE)
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_full_disk_a_killed_page_and_hard_polling_lose_no_cycle(tmp_path, monkeypatch):
    """Virtual time moves only while the loop is idle, so a server that never let it rest would hang here."""
    site = farm(control__cycle_s=0.1, history__commit_s=0.1, scada={"port": free_port()})
    events, cycles, answers = [], [], []

    async def poll():
        reader, writer = await asyncio.open_connection("127.0.0.1", site.scada.port)
        writer.write(READ_ALL * 2000)
        try:
            while True:
                answers.append(struct.unpack(">H", (await reader.readexactly(89))[11:13])[0])
        finally:
            writer.close()

    def kill_the_page():
        assert fetch(f"{address}health").status == 200
        page.kill()
        page.wait()

    async def run():
        plant, loop = Plant(site), asyncio.get_running_loop()
        plant.set_conditions(Conditions(0, 30_000))
        steady.balance(plant, 1)
        async with simulated_hardware(plant, private=True) as hardware:
            control = Controller(site, hardware.wires, NO_FEEDS, lambda: NEW_YEAR_2024_S + loop.time())
            hold_time_while(
                lambda: any(c.driver.device.link.awaiting_reply for c in control.channels.values())
            )
            control.observers += [cycles.append, lambda cycle: hardware.tick()]
            with full_disk(monkeypatch):
                async with (
                    supervised(control, tmp_path, events.append, True) as supervisor,
                    scada_server(supervisor),
                ):
                    tasks = [asyncio.create_task(control.run())]
                    await asyncio.sleep(0.95)
                    await asyncio.to_thread(
                        eventually, lambda: any(c.code == "disk.full" for c in supervisor.reporters[0]())
                    )
                    tasks += [asyncio.create_task(poll()) for _ in range(8)]
                    await asyncio.sleep(2)
                    await asyncio.to_thread(kill_the_page)
                    await asyncio.sleep(2)
                    for task in tasks:
                        task.cancel()
                    return control.ticker.lost

    with running("web", "--data-dir", tmp_path, "--port", 0) as page:
        address = ADDRESS.search(page.stdout.readline())[0]
        assert run_in_virtual_time(run()) == 0
    assert len(cycles) == 50
    assert all(cycle.sent for cycle in cycles[10:])
    assert 700 < len(answers) < 850
    assert len(set(answers)) >= 39
    assert "disk.full" in [event.code for event in events if event.severity == "ALARM"]
