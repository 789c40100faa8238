"""The docs against the product."""

import re
import tomllib
from pathlib import Path

import pytest

from controller.site.model import Site
from controller.site.section import Section
from controller.site.toml_file import models_in
from sim_hw.hil.actions import ACTIONS
from sim_hw.hil.runner import Rig, prepare, run_trial

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL).group(1)


def keys_of(model):
    for name, field in model.model_fields.items():
        yield name
        for inner in models_in(field.annotation):
            if issubclass(inner, Section):
                yield from keys_of(inner)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_every_site_file_key_is_documented():
    code = " ".join(re.findall(r"`([^`\n]+)`", " ".join(page.read_text() for page in PAGES)))
    assert sorted(set(keys_of(Site)) - set(re.findall(r"\w+", code))) == []


def test_every_scenario_action_is_documented():
    text = (ROOT / "docs" / "hil.md").read_text()
    assert [name for name in ACTIONS if f"`{name}`" not in text] == []


def test_the_scenario_in_the_docs_passes(tmp_path):
    (tmp_path / "mine.toml").write_text(block("hil.md", "toml"))
    assert tomllib.loads(block("hil.md", "toml"))["expect"]
    assert run_trial(prepare(tmp_path / "mine.toml", Rig())).passed


def test_the_public_api_works_as_shown(capsys):
    exec(block("stability.md", "python"), {})
    planned, simulated = map(float, capsys.readouterr().out.split())
    assert 10_000 < planned < simulated < 17_796  # the day's cost with no battery
