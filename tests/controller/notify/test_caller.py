"""A real supervisor's alarms, through Apprise, to servers on loopback. Only time is virtual."""

import asyncio
import io
import logging
from concurrent.futures import wait
from contextlib import asynccontextmanager

import pytest

from controller.control.decision import Concern
from controller.errors import InputError
from controller.notify.caller import Caller
from controller.notify.site_facts import SiteFacts
from controller.runtime.local_socket.client import NotRunningError, StalledError
from controller.site.notify import Notify
from sim_hw.hil.virtual_time import run_in_virtual_time
from tests.controller.notify.servers import SECRET, mail_server, webhook
from tests.controller.runtime.rig import HOSTILE, bench, island, on_island

CALM, TRIP = on_island(200, 200), on_island(None, 400)
DEAD = NotRunningError("no controller is running here")


class Night:
    """The controller and its caller, a cycle at a time."""

    def __init__(self, made, folder, hook):
        self.made, self.folder, self.hook, self.log = made, folder, hook, []
        self.alarms, self.urls = made.supervisor.alarms, folder / "urls"
        self.urls.write_text(f"# Ana\n{hook.url}\n")
        self.start_caller()

    def start_caller(self):
        site = SiteFacts(name="Corvo", timezone="UTC", notify=Notify(urls_file=self.urls))
        self.caller = Caller(site, self.folder, self.folder, self.log.append, self.made.loop.time())

    def fail(self, *codes):
        self.made.controller.standing["test"] = [Concern(*code.split(), "has a fault") for code in codes]

    async def passes(self, seconds, snapshot=CALM, answer=None):
        """The titles that the webhook gets meanwhile. With no snapshot, no cycle is completed."""
        before = len(self.hook.received)
        for _ in range(seconds // 5):
            if snapshot and not answer:
                self.made.cycle(snapshot)
            now = self.made.controller.utc(), self.made.loop.time()
            self.caller.act(answer or self.made.supervisor.status(), *now)
            wait([line.sending[2] for line in self.caller._lines if line.sending])
            await asyncio.sleep(5)
        return [title.removeprefix("Corvo: ") for title, _ in self.hook.received[before:]]

    @property
    def body(self):
        return self.hook.received[-1][1]


@pytest.fixture
def night(tmp_path, monkeypatch):
    """Runs a story, once the site has settled."""
    monkeypatch.setattr("apprise.url.URLBase.throttle", lambda *arguments, **options: None)

    @asynccontextmanager
    async def opened(first):
        with webhook() as hook:
            async with bench(island(first, control__cycle_s=5)) as made:
                night = Night(made, tmp_path, hook)
                assert await night.passes(30) == []
                yield night
                night.caller.close(made.loop.time())

    async def run(story, first):
        async with opened(first) as night:
            await story(night)

    return lambda story, first="G1": run_in_virtual_time(run(story, first))


def test_a_trip_is_told_with_what_to_do(night):
    async def story(night):
        assert await night.passes(20, TRIP) == ["ALARM: A genset has tripped"]
        assert "ALARM 1 at 00:00: G1 tripped at 200 kW" in night.body
        assert "What to do: Check that another is starting" in night.body
        assert "The plant now: load 400 kW" in night.body
        assert "; starting G3 (ready in 30 s). Now: G2 online" in night.body

    night(story)


def test_only_an_alarm_that_nobody_acknowledges_is_repeated_and_its_end_is_told(night):
    async def story(night):
        night.fail("device.silent B1")
        assert len(await night.passes(900)) == 1
        assert await night.passes(60) == ["REMINDER: A device does not answer"]
        night.alarms.acknowledge(None, "Ana")
        assert await night.passes(1000) == []
        night.fail()
        assert await night.passes(1000) == ["Over: A device does not answer"]

    night(story)


def test_a_storm_makes_one_message_with_the_worst_first(night):
    async def story(night):
        storm = [f"device.frozen D{number}" for number in range(30)]
        night.fail(*storm[:10])
        assert await night.passes(5) == []
        night.fail(*storm, "island.overloaded x")
        assert await night.passes(300) == ["ALARM: The island is overloaded (and 30 more)"]
        assert night.body.count("What to do") == 2 and "And 19 more" in night.body

    night(story)


def test_a_warning_is_told_once_if_it_lasts_and_not_to_those_who_want_only_alarms(night):
    async def story(night):
        with webhook() as phone:
            night.urls.write_text(f"{night.hook.url}\nALARM {phone.url}  # at night\n")
            night.fail("disk.low x", "reserve.down_short x")
            assert await night.passes(120) == []
            night.fail("disk.low x")
            assert await night.passes(2000) == ["WARN: The box's disk is nearly full"]
            assert phone.received == []
            night.fail("disk.low x", "disk.full x")
            await night.passes(30)
            assert [title for title, _ in phone.received] == ["Corvo: ALARM: The box's disk is full"]

    night(story)


def test_a_shelved_alarm_calls_nobody_until_its_time_is_up(night):
    async def story(night):
        night.fail("device.frozen B1")
        await night.passes(5)
        night.alarms.shelve(1, 1200, "Ana")
        assert await night.passes(1190) == []
        assert await night.passes(60) == ["ALARM: A device's readings are stuck"]

    night(story)


@pytest.mark.parametrize(
    ("fault", "title"),
    [
        ({"answer": DEAD}, "The controller is not running"),
        ({"answer": StalledError("/a/folder: no answer")}, "The controller does not answer"),
        ({"snapshot": None}, "The controller has stalled"),
    ],
)
def test_a_controller_that_is_not_at_work_is_told_within_a_minute_even_after_a_storm(night, fault, title):
    async def story(night):
        night.fail("device.frozen B1")
        assert len(await night.passes(20)) == 1
        assert await night.passes(35, **fault) == [f"ALARM: {title}"]
        assert "/a/folder" not in night.body
        assert await night.passes(920, **fault) == [f"REMINDER: {title}"]
        assert await night.passes(60) == ["The controller is back. REMINDER: A device's readings are stuck"]
        night.alarms.acknowledge(None, "Ana")
        await night.passes(35, **fault)
        assert await night.passes(60) == ["The controller is back"]
        assert "B1" not in night.body

    night(story)


def test_a_controller_that_keeps_crashing_is_told_but_not_each_time(night):
    async def story(night):
        titles = []
        for _ in range(40):
            titles += await night.passes(10, answer=DEAD) + await night.passes(20)
        assert titles == ["ALARM: The controller has restarted"] * 2
        assert "30 times" in night.body

    night(story)


@pytest.mark.parametrize(("status", "cause"), [(None, "no connection"), (503, "HTTP status 503")])
def test_messages_wait_out_a_lost_uplink_and_a_restart_and_hold_up_no_others(
    night, caplog, monkeypatch, status, cause
):
    async def story(night):
        with mail_server() as mail:
            night.urls.write_text(f"{night.hook.url}\n{mail.url}\n")
            night.hook.status = status
            night.fail("device.frozen B1")
            await night.passes(30)
            assert [title for title, _ in mail.received] == ["Corvo: ALARM: A device's readings are stuck"]
            night.fail()
            night.alarms.acknowledge(None, "Ana")
            await night.passes(200)
            night.start_caller()
            await night.passes(20)
            night.hook.status = 200
            assert await night.passes(120) == ["ALARM, now over: A device's readings are stuck"]
            assert "over at 00:01, acknowledged by Ana" in night.body
            assert len(mail.received) == 2
        assert any(cause in line for line in night.log)
        assert SECRET not in f"{night.log} {logged.getvalue()} {(night.folder / 'notify.json').read_text()}"

    logged = io.StringIO()
    caplog.set_level(logging.DEBUG)
    monkeypatch.setattr(logging.root, "handlers", [logging.StreamHandler(logged)])
    night(story)


def test_a_name_stays_text_in_a_mail(night):
    async def story(night):
        with mail_server() as mail:
            night.urls.write_text(f"{mail.url}&format=html")
            await night.passes(25, TRIP)
        [(_, html)] = mail.received
        assert "&lt;b&gt;G\\n1" in html and "<b>" not in html and "\x1b" not in html

    night(story, HOSTILE)


def test_a_slip_in_the_list_loses_nobody_but_stops_a_new_caller(night):
    async def story(night):
        night.urls.write_text(f"jason://127.0.0.1/{SECRET}\n")
        assert await night.passes(20, TRIP) == ["ALARM: A genset has tripped"]
        assert "line 1" in night.log[0] and SECRET not in night.log[0]
        with pytest.raises(InputError, match="line 1: Apprise cannot use this URL"):
            night.start_caller()

    night(story)
