"""The docs against the product."""

import itertools
import json
import re
import tomllib
from pathlib import Path

import pytest

from controller.cli.main import bessctl
from controller.site.model import Site
from controller.site.section import Section
from controller.site.toml_file import models_in
from sim_hw.hil.actions import ACTIONS
from sim_hw.hil.runner import Rig, prepare, run_trial
from tests.controller.runtime.rig import command_json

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


def rows_by_table():
    """The keys of each table in the site file's page, with the default that it states for each."""
    page = (ROOT / "docs" / "site-file.md").read_text()
    for section in page.split("\n## ")[1:]:
        stated = {}
        for keys, defaults in re.findall(r"^\| (`.*?) \| (.*?) \| .+\. \|$", section, re.MULTILINE):
            keys = re.findall(r"`(\w+)`", keys)
            defaults = defaults.split(", ") if len(keys) > 1 else [defaults]
            stated |= dict(zip(keys, itertools.cycle(defaults)))
        yield re.match(r"(?:`\[(\w+))?", section)[1], stated


@pytest.mark.parametrize(("table", "stated"), list(rows_by_table()))
def test_the_site_files_page_has_each_key_with_its_true_default(table, stated):
    (model,) = models_in(Site.model_fields[table].annotation) if table else [Site]
    fields = {
        name: field
        for name, field in model.model_fields.items()
        if table or not list(models_in(field.annotation))
    }
    assert set(stated) == set(fields)
    in_words = {"unchanged_for_s", "import_limit_kw", "shear"}
    for name, field in fields.items():
        assert (stated[name] == "required") == field.is_required(), name
        if isinstance(field.default, bool | int | float | str) and name not in in_words:
            assert json.loads(stated[name].strip("`").replace(",", "")) == field.default, name


def test_every_command_and_result_is_in_the_page_on_what_is_stable():
    page = (ROOT / "docs" / "stability.md").read_text()
    names = [*bessctl.list_commands(None), *command_json("plan", "wind-farm", "--planner", "dp")]
    assert [name for name in names if f"`{name}`" not in page] == []


def test_the_readme_links_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"(docs/{page.name}" not in readme] == []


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
