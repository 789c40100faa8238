import asyncio
import random
import shutil
import sqlite3
import subprocess
import threading
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.control.decision import Decision
from controller.control.memory import Memory
from controller.control.plan import Plan
from controller.control.snapshot import Module
from controller.errors import InputError
from controller.runtime.cycle import Cycle
from controller.runtime.history import codec, recorder, schema
from controller.runtime.history.playback import Playback
from controller.runtime.history.reader import open_history
from controller.runtime.history.store import Store
from sim_hw.hil.virtual_time import run_in_virtual_time
from tests.controller.runtime.rig import at_farm, bench, command_json, farm, island, on_island, played
from tests.live import eventually
from tests.support import NEW_YEAR_2024_S

BREEZE = at_farm(30_000)


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr(recorder, "CLOSE_S", 120)


def recorded(folder):
    with open_history(folder) as history:
        return [cycle for _, cycles in Playback(history).blocks(0, 1e12) for cycle in cycles]


def size_of(folder):
    return sum(path.stat().st_size for path in folder.glob("history.db*"))


def noisy(chance):
    modules = tuple(Module(chance.uniform(-9, 9), chance.random(), 2500.0, 2500.0) for _ in range(5))
    return at_farm(chance.uniform(0, 60_000))._replace(modules=modules)


async def until_alarm(made, code):
    """The writer goes by the real clock."""
    await asyncio.to_thread(
        eventually, lambda: any(c.code == code for r in made.supervisor.reporters for c in r())
    )
    await made.hold(BREEZE)
    assert made.lines(code)


def test_every_cycle_and_event_reads_back_as_it_was(tmp_path):
    async def run():
        async with bench(island(), tmp_path) as made:
            await made.hold(on_island(300, 300), 120)
            made.controller.replanning.plan = Plan("x", NEW_YEAR_2024_S, 3600, 2e9, (0.1,), (0.5,), ((3,),))
            made.controller.memory = made.controller.memory._replace(age_s=5.0)
            await made.hold(on_island(None, 500, battery_kw=100), 120)
        return made

    made = run_in_virtual_time(run())
    assert repr(recorded(tmp_path)) == repr(made.cycles)
    with open_history(tmp_path) as history:
        assert list(history.events().values()) == made.events
    assert sorted(path.name for path in tmp_path.glob("history*")) == ["history.db"]


@given(st.floats(allow_nan=False), st.text())
def test_any_number_and_name_reads_back_exactly(number, name):
    snapshot = at_farm(number)._replace(missing=(name,))
    cycle = Cycle(None, Memory(), snapshot, Decision(Memory(), number), {name: (number, None, True)}, ())
    assert codec.Decoder(codec.present_layout()).cycles(codec.packed_cycles([cycle]), None) == [cycle]


def test_records_of_a_release_with_other_fields_are_read_by_name():
    layout = codec.present_layout() | {
        "Plan": ["gone", "battery_kw", "planner", "start_s", "step_s", "expires_s"]
    }
    plan = codec.Decoder(layout).plan(codec.packed([1, [2.0], "old", 3, 4, 5]))
    assert plan == Plan("old", 3, 4, 5, (2.0,))


def test_a_secret_in_the_site_file_is_not_stored():
    assert "web" not in codec.site_tables(farm())


def test_the_byte_cap_holds_and_detail_goes_before_summaries(tmp_path):
    async def run():
        chance, sizes = random.Random(1), []
        async with bench(
            farm(history__max_mb=1, history__commit_s=0.1, control__cycle_s=10), tmp_path
        ) as made:
            for _ in range(12):
                for _ in range(300):
                    await made.hold(noisy(chance))
                last_s = made.cycles[-1].snapshot.utc_s
                await asyncio.to_thread(eventually, lambda last_s=last_s: latest_s(tmp_path) == last_s)
                sizes.append(size_of(tmp_path))
        return made, sizes

    made, sizes = run_in_virtual_time(run())
    assert max(sizes) <= 1e6
    cycles = recorded(tmp_path)
    assert 300 < len(cycles) < 3000
    assert cycles == made.cycles[-len(cycles) :]
    assert command_json("report", "--data-dir", tmp_path)["hours"] == pytest.approx(10)
    assert not made.lines("history.failed")


def latest_s(folder):
    try:
        with open_history(folder) as history:
            return history.latest_s()
    except InputError:
        return None


def test_a_lowered_cap_shrinks_the_file(tmp_path):
    played(farm(), [(BREEZE, 1)], tmp_path)
    with closing(sqlite3.connect(tmp_path / "history.db")) as database, database:
        database.executemany(
            "INSERT INTO blocks VALUES (NULL, 1, 0, 0, 0, NULL, zeroblob(10000))", [()] * 300
        )
    played(farm(history__max_mb=1), [(BREEZE, 1)], tmp_path)
    assert size_of(tmp_path) <= 1e6


def test_age_is_recorded_time_so_a_wrong_clock_wipes_nothing(tmp_path):
    site = farm(history__detail_days=1, control__cycle_s=3600)
    played(site, [(BREEZE, 10)], tmp_path)
    played(site, [(BREEZE, 10)], tmp_path, start_s=4e9)
    assert len(recorded(tmp_path)) == 20
    played(site, [(BREEZE, 20)], tmp_path, start_s=NEW_YEAR_2024_S + 86400)
    assert len(recorded(tmp_path)) == 30
    assert command_json("report", "--data-dir", tmp_path, "--day", "2024-01-01")["hours"] == 10


@pytest.mark.parametrize(
    "spoil",
    [
        lambda whole: whole[: len(whole) // 2],
        lambda whole: b"not a database" * 200,
        lambda whole: whole[:60] + (99).to_bytes(4, "big") + whole[64:],
    ],
    ids=["truncated", "overwritten", "newer"],
)
def test_an_unusable_file_is_set_aside_whole_and_recording_goes_on(tmp_path, spoil):
    played(farm(), [(BREEZE, 5)], tmp_path)
    path = tmp_path / "history.db"
    path.write_bytes(spoilt := spoil(path.read_bytes()))
    with pytest.raises(InputError, match=r"history\.db"):
        recorded(tmp_path)

    async def run():
        async with bench(farm(history__commit_s=0.1), tmp_path) as made:
            await made.hold(BREEZE, 3)
            await until_alarm(made, "history.damaged")
        return made

    assert run_in_virtual_time(run()).cycles == recorded(tmp_path)
    assert (tmp_path / "history.damaged-1.db").read_bytes() == spoilt


def _overwrite(path, at, junk):
    """From another process, since closing the file in this one would drop SQLite's locks on it."""
    size = path.stat().st_size
    command = ["dd", f"of={path}", "bs=1", f"seek={int(at * size)}", *["conv=notrunc"] * bool(junk)]
    subprocess.run(command, input=junk, check=True, capture_output=True)


@pytest.mark.parametrize(
    ("name", "at", "junk"),
    [("history.db", 0.5, b"x" * 5000), ("history.db", 0.5, b""), ("history.db-wal", 0.01, b"x" * 90_000)],
    ids=["overwritten", "truncated", "its log overwritten"],
)
def test_damage_under_a_running_controller_is_an_alarm(tmp_path, name, at, junk):
    chance = random.Random(3)
    played(farm(), [(noisy(chance), 1) for _ in range(200)], tmp_path)

    async def run():
        async with bench(farm(history__commit_s=0.1), tmp_path, NEW_YEAR_2024_S + 600) as made:
            await made.hold(BREEZE, 3)
            await asyncio.to_thread(eventually, lambda: latest_s(tmp_path) == NEW_YEAR_2024_S + 602)
            watch = made.supervisor.recorder._damage
            await asyncio.to_thread(eventually, lambda: watch._files == watch._as_they_are())
            _overwrite(tmp_path / name, at, junk)
            await until_alarm(made, "history.damaged")
        return made

    assert run_in_virtual_time(run()).cycles[-1:] == recorded(tmp_path)
    assert (tmp_path / "history.damaged-1.db").exists()


def test_a_history_that_another_program_only_tidies_is_kept(tmp_path):
    async def run():
        async with bench(farm(history__commit_s=0.1), tmp_path) as made:
            await made.hold(BREEZE, 3)
            await asyncio.to_thread(eventually, lambda: latest_s(tmp_path) == NEW_YEAR_2024_S + 2)
            watch = made.supervisor.recorder._damage
            await asyncio.to_thread(eventually, lambda: watch._files == watch._as_they_are())
            with closing(sqlite3.connect(tmp_path / "history.db")) as other:
                other.executescript("VACUUM; PRAGMA wal_checkpoint(TRUNCATE)")
            await until_alarm(made, "history.failed")
        return made

    made = run_in_virtual_time(run())
    assert "nothing is lost" in made.lines("history.failed")[0]
    assert recorded(tmp_path) == made.cycles


@pytest.mark.parametrize("pattern", ["history.db", "history.db*"])
def test_a_file_deleted_under_the_controller_is_begun_again(tmp_path, pattern):
    async def run():
        async with bench(farm(history__commit_s=0.1), tmp_path) as made:
            await made.hold(BREEZE, 3)
            await asyncio.to_thread(eventually, lambda: latest_s(tmp_path) == NEW_YEAR_2024_S + 2)
            for path in tmp_path.glob(pattern):
                path.unlink()
            await made.hold(BREEZE, 3)
        return made

    assert run_in_virtual_time(run()).cycles[3:] == recorded(tmp_path)


def test_a_locked_file_raises_an_alarm_and_loses_nothing(tmp_path):
    played(farm(), [(BREEZE, 1)], tmp_path)

    async def run():
        with closing(sqlite3.connect(tmp_path / "history.db")) as other:
            other.execute("BEGIN EXCLUSIVE")
            async with bench(farm(history__commit_s=0.1), tmp_path, NEW_YEAR_2024_S + 60) as made:
                await made.hold(BREEZE, 60)
                await until_alarm(made, "history.failed")
                other.rollback()
                await asyncio.to_thread(eventually, lambda: not any(r() for r in made.supervisor.reporters))
                await made.hold(BREEZE, 11)
        return made

    made = run_in_virtual_time(run())
    assert "locked" in made.lines("history.failed")[0]
    assert made.lines("alarm.cleared")
    assert recorded(tmp_path)[1:] == made.cycles


def test_a_reader_that_never_finishes_cannot_make_the_log_pass_the_cap(tmp_path):
    played(farm(), [(BREEZE, 1)], tmp_path)

    async def run():
        chance = random.Random(2)
        with closing(sqlite3.connect(tmp_path / "history.db")) as other:
            other.execute("BEGIN")
            other.execute("SELECT * FROM blocks").fetchall()
            async with bench(farm(history__max_mb=1, history__commit_s=0.1), tmp_path) as made:
                for _ in range(600):
                    await made.hold(noisy(chance))
                await until_alarm(made, "history.failed")
                assert "open for reading" in made.lines("history.failed")[0]
                assert size_of(tmp_path) < 0.4e6

    run_in_virtual_time(run())


def test_a_disk_that_hangs_holds_up_no_cycle_and_fills_no_memory(tmp_path, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(Store, "commit", lambda *arguments: released.wait())

    async def run():
        async with bench(farm(), tmp_path) as made:
            await made.hold(BREEZE, 1700)
            released.set()
        return made

    assert run_in_virtual_time(run()).lines("history.failed") == [
        "the disk does not keep up; cycles go unrecorded"
    ]


def test_a_disk_that_runs_low_is_reported_before_it_is_full(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=20_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage)

    async def run():
        async with bench(farm(history__commit_s=0.1), tmp_path) as made:
            await until_alarm(made, "disk.low")
            return made

    assert "only 20 MB are free" in run_in_virtual_time(run()).lines("disk.low")[0]


def test_a_file_is_migrated_and_a_step_that_fails_leaves_it_as_it_was(tmp_path, monkeypatch):
    before = played(farm(), [(BREEZE, 3)], tmp_path).cycles
    released, step = schema.MIGRATIONS, "ALTER TABLE events ADD COLUMN note TEXT;"
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, f"{step} nonsense;"))
    played(farm(), [(BREEZE, 1)], tmp_path)
    assert recorded(tmp_path) == before
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, step))
    after = played(farm(), [(BREEZE, 1)], tmp_path).cycles
    assert recorded(tmp_path) == before + after
    with closing(sqlite3.connect(tmp_path / "history.db")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (2,)


def test_series_are_means_weighted_by_time_and_leave_gaps_out(tmp_path):
    played(farm(), [(at_farm(10_000), 45), (at_farm(30_000), 15)], tmp_path)
    played(farm(), [(at_farm(40_000), 60)], tmp_path, start_s=NEW_YEAR_2024_S + 180)
    with open_history(tmp_path) as history:
        curves = history.series(NEW_YEAR_2024_S, NEW_YEAR_2024_S + 600, points=10)
        year = history.series(NEW_YEAR_2024_S, NEW_YEAR_2024_S + 365 * 86400)
    assert (curves.step_s, curves.times_s) == (60, [NEW_YEAR_2024_S, NEW_YEAR_2024_S + 180])
    assert (curves.columns["wind_kw"], curves.columns["load_kw"]) == ([15_000, 40_000], [None, None])
    assert year.columns["wind_kw"] == [27_500]
