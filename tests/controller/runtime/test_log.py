import json
import os
import random
import re
import subprocess
import sys
from pathlib import Path
from zoneinfo import ZoneInfo

from hypothesis import given
from hypothesis import strategies as st

import controller
from controller.runtime.events import ALARMS, EVENTS, Event, Severity
from controller.runtime.log import log_line
from controller.runtime.spool import Spool
from tests.controller.runtime.rig import at_farm, farm, island, on_island, played

ROOT = Path(controller.__file__).parent.parent
SAY = """
import sys
from zoneinfo import ZoneInfo
from controller.runtime.events import Event, Severity
from controller.runtime.log import standard_output
with standard_output(ZoneInfo("Europe/Lisbon"), sys.argv[1] == "json") as log:
    for severity in Severity:
        log(Event(1719835200.0, severity, "a.b", "G1", "two\\nlines"))
"""


def test_a_trip_is_told_with_its_figures_and_what_is_being_done():
    script = [(on_island(300, 300), 15), (on_island(None, 500, battery_kw=100), 15)]
    assert played(island(), script).lines("genset.tripped", "genset.start", "battery.duty") == [
        "battery idle at 60 %: holding 100 kW of the 500 kW reserve",
        "G1 tripped at 300 kW; battery covering 100 kW; starting G3 (ready in 30 s)",
        "G3 starting: reserve is 150 kW short (500 kW needed; load 600 kW, wind 0 kW); ready in 30 s",
        "battery discharging 100 kW at 60 %: covering load that the gensets cannot",
    ]


def test_a_stop_says_who_holds_the_reserve_now():
    lines = played(island(), [(on_island(200, 200, 200), 3)]).lines("genset.stop")
    assert lines == ["G3 stopping: without it, the battery holds 100 kW of the 500 kW reserve"]


def test_two_gusty_hours_about_the_export_limit_take_a_few_lines_and_end_on_the_truth():
    gusts = random.Random(1)
    script = [(at_farm(gusts.uniform(46_000, 54_000)), gusts.randint(1, 10)) for _ in range(260)]
    made = played(farm(control__cycle_s=5), [*script, (at_farm(56_000), 70)])
    duties = made.lines("battery.duty")
    assert len(duties) <= 7
    assert re.fullmatch(r"battery charging .* \(5 min ago; the last of \d+ like it in .*\)", duties[-1])


@given(st.text())
def test_any_text_stays_on_one_printable_line(text):
    assert log_line(Event(0, Severity.INFO, "a.b", text, text), ZoneInfo("UTC")).isprintable()


def test_lines_carry_the_date_and_under_journald_their_priority(tmp_path):
    def output(form, stream):
        with (tmp_path / "out").open("w") as file:
            found = os.fstat(file.fileno())
            environment = os.environ | {"JOURNAL_STREAM": stream or f"{found.st_dev}:{found.st_ino}"}
            subprocess.run([sys.executable, "-c", SAY, form], stdout=file, env=environment, check=True)
        return (tmp_path / "out").read_text().splitlines()

    assert output("text", "1:1")[2] == "2024-07-01 13:00:00 ALARM a.b                two\\nlines"
    lines = output("json", None)
    assert [line[:3] for line in lines] == ["<6>", "<4>", "<3>"]
    record = json.loads(lines[0][3:])
    assert (record["time"], record["text"]) == ("2024-07-01T13:00:00.000+01:00", "two\nlines")


def test_an_output_that_nobody_reads_loses_lines_and_blocks_nobody():
    reading, writing = os.pipe()
    spool = Spool(writing)
    taken = [spool.put("x" * 1000) for _ in range(5000)]
    os.close(reading)
    spool.close()
    assert taken[0]
    assert not all(taken)


def test_the_docs_and_the_catalogue_hold_every_code_that_the_source_uses():
    families = "|".join({code.partition(".")[0] for code in (*ALARMS, *EVENTS)})
    files = [
        path
        for package in ("control", "runtime", "serve")
        for path in (ROOT / "controller" / package).rglob("*.py")
    ]
    source = "".join(
        path.read_text()
        for path in [*files, ROOT / "controller/series/folder_feeds.py"]
        if path.name != "events.py"
    )
    raised = set(re.findall(r'(?:Concern|say|say_sparingly|FeedProblem)\(\s*"(\w+\.\w+)"', source))
    used = set(re.findall(rf'"((?:{families})\.\w+)"', source)) - {
        "control.sock",
        "control.cycle_s",
        "battery.modules",
    }
    used = {code for code in used if not code.endswith((".json", ".db"))}
    assert used | raised == {*ALARMS, *EVENTS}
    rows = [line.strip("| ").split(" | ") for line in (ROOT / "docs/events.md").read_text().splitlines()]
    documented = {row[0].strip("`"): row for row in rows if re.fullmatch(r"`\w+\.\w+`", row[0])}
    assert set(documented) == {*ALARMS, *EVENTS}
    for code, kind in ALARMS.items():
        _, severity, delays, meaning, advice = documented[code]
        assert (severity, delays, advice) == (
            kind.severity,
            f"{kind.delay_s:g}, {kind.clear_s:g}",
            kind.advice,
        )
        assert meaning.startswith(f"**{kind.title}.** ")
    for code, severity in EVENTS.items():
        assert (documented[code][1], len(documented[code])) == (severity, 4)
