import asyncio

import pytest

from controller.errors import InputError
from controller.notify.caller import Caller
from controller.notify.recipients import read_recipients
from controller.notify.site_facts import load_facts
from controller.runtime.operator import call_outs
from controller.shipped import shipped_files
from tests.controller.notify.servers import SECRET, mail_server, webhook
from tests.controller.runtime.rig import at_farm, bench, command, farm
from tests.live import eventually


def test_a_test_message_reaches_each_url_and_says_which_failed(tmp_path):
    with webhook() as hook, webhook() as broken, mail_server() as mail:
        broken.status = 401
        (tmp_path / "urls").write_bytes(f"{hook.url}\r\n\r\n{broken.url}\r\n {mail.url} ".encode("utf-16"))
        said = command(
            "notify", "terceira", f"--set=notify.urls_file={tmp_path / 'urls'}", "--test", status=1
        )
    assert said.splitlines() == [
        "sent to line 1 (JSON)",
        "NOT sent to line 3 (JSON): it was refused with HTTP status 401",
        "sent to line 4 (E-Mail)",
    ]
    assert hook.received[0][0] == mail.received[0][0] == "Terceira: a test"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# {url}", "holds no URL"),
        ('"{url}"', "line 1: write one URL"),
        ("{url} {url}2", "line 1: write one URL"),
        ("{url},{url}2", "line 1: write one URL"),
        ("{url}\n{url}", "line 2: the same URL as line 1"),
        ("\nx{url}", "line 2: Apprise cannot use"),
    ],
)
def test_a_bad_list_is_refused_by_its_line_and_never_quoted(tmp_path, capfd, text, cause):
    (tmp_path / "urls").write_text(text.format(url=f"json://127.0.0.1/{SECRET}"))
    with pytest.raises(InputError, match=cause) as refusal:
        read_recipients(tmp_path / "urls")
    assert SECRET not in f"{refusal.value} {capfd.readouterr()}"


def test_a_site_with_no_list_is_told_how_to_get_one():
    with pytest.raises(InputError, match=r"add a table \[notify\]"):
        command("notify", "terceira")


def test_a_slip_that_stops_the_controller_does_not_stop_the_call_outs(tmp_path):
    text = shipped_files("sites")["terceira"].read_text().replace("energy_kwh", "enrgy_kwh")
    (tmp_path / "site.toml").write_text(f'{text}\n[notify]\nurls_file = "urls"\n')
    warnings = []
    facts = load_facts(str(tmp_path / "site.toml"), {}, warnings.append)
    assert (facts.name, facts.notify.urls_file) == ("Terceira", tmp_path / "urls")
    assert "enrgy_kwh" in warnings[0]


async def test_the_controller_hears_of_a_caller_that_fails_or_falls_silent(tmp_path, monkeypatch):
    with webhook() as hook:
        hook.status = 500
        (tmp_path / "urls").write_text(hook.url)
        facts = load_facts("wind-farm", {"notify.urls_file": str(tmp_path / "urls")}, print)
        caller = Caller(facts, tmp_path, tmp_path, print, 0)
        caller.act(InputError("no answer"), 0, 0)
        eventually(lambda: caller.act(InputError("no answer"), 30, 30) or caller._lines[0].failure)
    async with bench(farm(), tmp_path, serve=True) as made:
        made.cycle(at_farm(1000))
        assert (await asyncio.to_thread(caller.ask))["running"]
        [concern] = made.supervisor.call_outs.concerns()
        assert "line 1 (JSON)" in concern.detail and SECRET not in concern.detail
        monkeypatch.setattr(call_outs, "SILENT_AFTER_S", -1)
        assert "nobody is called out" in made.supervisor.call_outs.concerns()[0].detail
