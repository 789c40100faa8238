"""Claims on the plant and on the data folder, and a folder that is taken away."""

import asyncio
import errno
import os
import shutil

import pytest

from controller.errors import InputError
from controller.runtime.data_dir import claimed
from controller.runtime.local_socket import client, server
from controller.runtime.plant_claim import sole_command
from controller.site.wiring import wiring
from tests.controller.runtime.rig import at_farm, bench, command, command_json, farm

# Nothing connects to these. The port keeps them apart from the claims of other tests.
PORT = 1024 + os.getpid() % 60000


def plant(wind, unit=1, others="127.77.0.1", meter="127.77.0.9"):
    devices = {f"B{n}": {"role": "inverter", "address": f"{others}:{PORT}", "unit": n} for n in range(1, 6)}
    devices["wind"] = {"role": "wind", "address": wind.format(PORT), "unit": unit}
    devices["meter"] = {"role": "meter", "address": f"{meter}:{PORT}"}
    return wiring(farm(devices=devices))


@pytest.mark.parametrize("spelling", ["127.0.0.1:{}", "LocalHost:{}", "127.1:{}", "[::ffff:127.0.0.1]:{}"])
def test_one_device_in_common_is_enough_however_its_address_is_written(spelling):
    second = plant(spelling, others="127.77.0.2")
    with sole_command(plant("127.0.0.1:{}")):
        refusal = rf"devices.wind: another controller \(process {os.getpid()}\)"
        with pytest.raises(InputError, match=refusal), sole_command(second):
            pass
    with sole_command(second):
        pass


def test_a_serial_port_is_known_by_any_of_its_names(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "tty")
    second = plant(f"{tmp_path}/by-id", others="127.77.0.2")
    with sole_command(plant(f"{tmp_path}/tty")), pytest.raises(InputError), sole_command(second):
        pass


def test_two_plants_may_share_a_gateway_and_a_meter():
    with sole_command(plant("127.0.0.1:{}")), sole_command(plant("127.0.0.1:{}", 2, "127.77.0.2")):
        pass


def test_a_controller_without_its_folder_is_not_taken_for_dead(tmp_path, monkeypatch):
    monkeypatch.setattr(client, "TIMEOUT_S", 0.01)
    (tmp_path / "alias").symlink_to(tmp_path)
    with claimed(tmp_path / "data") as folder:
        folder.rmdir()
        with pytest.raises(InputError, match=r"a controller is running .* do not start another"):
            command("status", "--data-dir", folder)
        with pytest.raises(InputError, match="another controller"), claimed(tmp_path / "alias/data"):
            pass
    with pytest.raises(InputError, match="no controller is running"):
        command("status", "--data-dir", folder)


def _replaced(folder):
    shutil.copytree(folder.rename(folder.with_name("old")), folder, ignore=lambda *_: ["control.sock"])
    (folder / "orders.json").unlink()


@pytest.mark.parametrize(
    ("harm", "alarms"),
    [
        (lambda folder: shutil.rmtree(folder.rename(folder.with_name("gone"))), ["state.lost"]),
        (_replaced, ["state.lost"]),
        (lambda folder: [(folder / name).unlink() for name in ("control.sock", "orders.json")], []),
        (lambda folder: (folder / "orders.json").write_text("{"), []),
    ],
    ids=["removed", "replaced", "emptied", "overwritten"],
)
async def test_the_folder_its_socket_and_its_orders_come_back(tmp_path, harm, alarms):
    (folder := tmp_path / "data").mkdir()
    async with bench(farm(), folder, serve=True) as made:
        made.cycle(at_farm(1000))
        await asyncio.to_thread(command, "order", "--data-dir", folder, "--hold-battery")
        harm(folder)
        for job in made.supervisor.jobs[1:] * 2:
            await job.work()
        made.cycle(at_farm(1000))
        status = await asyncio.to_thread(command_json, "status", "--data-dir", folder)
        assert status["running"]
        assert [a["code"] for a in status["alarms"] if a["code"] != "history.failed"] == alarms
        assert "hold-battery" in (folder / "orders.json").read_text()


def test_a_scenario_may_not_command_a_real_device_that_a_controller_has():
    address = f"127.77.0.3:{PORT}"
    wires = [wire for wire in wiring(farm(devices__B1__address=address)) if wire.name == "B1"]
    with sole_command(wires), pytest.raises(InputError, match=r"devices\.B1: another controller"):
        command("hil", "export-limit-gusts", "--real", "B1", f"--set=devices.B1.address={address}")


async def test_a_folder_that_can_hold_no_socket_stops_no_order(tmp_path, monkeypatch):
    def read_only(*arguments):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    monkeypatch.setattr(server.LocalServer, "_bind", read_only)
    with claimed(tmp_path):
        async with bench(farm(), tmp_path, serve=True) as made:
            made.cycle(at_farm(1000))
            await asyncio.to_thread(command, "order", "--data-dir", tmp_path, "--by-hand")
            assert made.cycle(at_farm(1000)).sent == {}
            assert "Read-only file system" in made.lines("server.failed")[0]
            monkeypatch.setattr(server, "is_in_our_group", lambda connection: False)
            with pytest.raises(InputError, match="permission denied"):
                await asyncio.to_thread(client.cancel_order, tmp_path, None)
