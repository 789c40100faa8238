"""The incident file, from histories whose story is known."""

import re
import resource
import sqlite3
from contextlib import closing
from html.parser import HTMLParser

import pytest

from controller.errors import InputError
from controller.serve.incident import evidence
from tests.controller.runtime.rig import at_farm, command, command_json, farm, island, on_island, played
from tests.controller.serve.rig import rig
from tests.support import NEW_YEAR_2024_S


class Tables(HTMLParser):
    """The rows of each section, as a reader with no JavaScript sees them."""

    def __init__(self, path):
        super().__init__()
        self.rows, self._section, self._is_cell = {}, None, False
        self.feed(re.sub(r"<script>.*?</script>", "", path.read_text(), flags=re.DOTALL))

    def handle_starttag(self, tag, attributes):
        self._is_cell = tag == "td"
        if tag == "section":
            self._section = self.rows.setdefault(dict(attributes)["id"], [])
        elif tag == "tr" and "data-s" in dict(attributes):
            self._section.append([])

    def handle_data(self, text):
        if self._is_cell:
            self._section[-1].append(text)

    def handle_endtag(self, tag):
        self._is_cell = False


def incident(folder, *arguments):
    found = command_json("incident", "--data-dir", folder, "--out", folder / "out.html", *arguments)
    return found, " ".join(found["summary"])


def test_it_tells_when_a_device_was_doubted_and_why_and_what_was_sent(tmp_path):
    with rig("small-island", tmp_path, step_s=5) as plant:
        plant.run(6)
        plant.hardware.devices["B2"].faults.silent = True
        plant.run(6)
        plant.hardware.devices["B2"].faults.silent = False
        plant.run(8)
    incident(tmp_path)
    rows = Tables(tmp_path / "out.html").rows
    beliefs = [row[2] for row in rows["beliefs"] if row[1] == "B2"]
    assert any(text.startswith("not believed: it is silent") for text in beliefs)
    assert beliefs[-1] == "believed"
    sent = [row[2] for row in rows["commands"] if row[1] == "B2"]
    assert (sent[-2], "kW" in sent[-1]) == ("nothing", True)
    assert next(row[2] for row in rows["log"] if row[1] == "ALARM").startswith("B2 is silent")


def test_a_long_span_keeps_a_dip_of_one_cycle(tmp_path, monkeypatch):
    monkeypatch.setattr(evidence, "CYCLES_KEPT", range(20, 20))
    calm = on_island(300, 300)._replace(frequency_hz=50.0)
    played(island(), [(calm, 137), (calm._replace(frequency_hz=49.96), 1), (calm, 162)], tmp_path)
    found, summary = incident(tmp_path, "--since", "00:00")
    assert "lowest at 2024-01-01 00:02:17, 49.96 Hz" in summary
    assert found["cycles"] == 300
    assert int(re.search(r"hold (\d+) of the 300 cycles", summary)[1]) < 30


def test_it_says_when_the_controller_was_away(tmp_path):
    played(farm(), [(at_farm(30_000), 10)], tmp_path)
    played(farm(), [(at_farm(30_000), 10)], tmp_path, start_s=NEW_YEAR_2024_S + 100)
    _, summary = incident(tmp_path, "--since", "00:00")
    assert summary.count("No cycle is recorded") == 1
    assert "between 2024-01-01 00:00:09 and 2024-01-01 00:01:40" in summary
    _, summary = incident(tmp_path, "--since", "00:01:40", "--until", "00:10")
    assert "between 2024-01-01 00:01:49 and 2024-01-01 00:10:00" in summary


def test_where_the_cycles_are_gone_it_gives_the_means_and_the_log(tmp_path):
    played(farm(control__cycle_s=60), [(at_farm(30_000), 30)], tmp_path)
    with closing(sqlite3.connect(tmp_path / "history.db")) as database, database:
        database.execute("DELETE FROM blocks")
    found, summary = incident(tmp_path, "--at", "00:04")
    assert (found["cycles"], found["until"]) == (0, "2024-01-01T00:09:00+00:00")
    assert "no longer kept" in summary
    assert Tables(tmp_path / "out.html").rows["log"][0][3] == "control.started"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--at", "2023-05-01"], "nothing is recorded from 2023-04-30 23:55:00"),
        (["--since", "2025-01-01"], "the last record is of 2024-01-01"),
        (["--at", "00:00", "--since", "1h"], "choose --at, or"),
        (["--out", "history.db"], "ends in .html"),
        (["--out", "nowhere/a.html"], "nowhere"),
    ],
)
def test_bad_input_gets_a_clear_error_and_writes_nothing(tmp_path, monkeypatch, arguments, message):
    played(farm(), [(at_farm(30_000), 3)], tmp_path)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        command("incident", "--data-dir", tmp_path, *arguments)
    assert not list(tmp_path.rglob("*.html"))


def test_a_full_disk_leaves_the_earlier_file(tmp_path):
    played(farm(), [(at_farm(30_000), 3)], tmp_path)
    (tmp_path / "out.html").write_text("earlier")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, limits[1]))
    try:
        with pytest.raises(InputError, match=r"out\.html"):
            incident(tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [path.read_text() for path in tmp_path.glob("*out*")] == ["earlier"]
