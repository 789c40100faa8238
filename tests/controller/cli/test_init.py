import json
import tomllib

import pytest
from click.testing import CliRunner

from controller.cli import check, init
from controller.errors import InputError
from controller.series.inputs import load_inputs
from controller.shipped import shipped_files
from controller.site.reader import load_site


def run(*arguments, command=init.command):
    result = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.parametrize(("name", "example"), shipped_files("sites").items())
def test_a_copy_is_the_example_and_stands_alone(tmp_path, name, example):
    run(name, tmp_path / "new" / "mine.toml")
    path = (tmp_path / "new").rename(tmp_path / "moved") / "mine.toml"
    assert "is valid" in run(path, command=check.command)
    site, series = load_inputs(load_site(path), None, None, print)
    assert site.series.file.parent == path.parent
    assert len(series) == len(site.series.file.read_text().splitlines()) - 1
    copy, original = path.read_text(), example.read_text()
    assert tomllib.loads(copy) | {"series": {}} == tomllib.loads(original) | {"series": {}}
    comments = [line for line in original.splitlines() if "#" in line]
    assert comments and set(comments) <= set(copy.splitlines())


def test_a_folder_gets_site_toml_and_two_sites_share_a_series(tmp_path):
    first = json.loads(run("village", f"{tmp_path}/new/", "--json"))
    assert first == {"site": f"{tmp_path}/new/site.toml", "series": f"{tmp_path}/new/village_week.csv"}
    assert f"bessctl check '{tmp_path}/new/plan b.toml'" in run("village", tmp_path / "new" / "plan b.toml")
    run("creamery", tmp_path)
    assert load_site(tmp_path / "site.toml").name == "Creamery"


@pytest.mark.parametrize("taken", ["site.toml", "village_week.csv"])
def test_nothing_is_overwritten_or_left_half_done(tmp_path, taken):
    (tmp_path / taken).write_text("a week's work")
    with pytest.raises(InputError, match=f"{taken}: it is there already"):
        run("village", tmp_path / "site.toml")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {taken: "a week's work"}


def test_a_link_to_nowhere_is_not_followed(tmp_path):
    (tmp_path / "site.toml").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(InputError, match="there already"):
        run("village", tmp_path / "site.toml")
    assert not (tmp_path / "elsewhere").exists()


@pytest.mark.parametrize(
    ("example", "path", "message"),
    [
        ("vilage", "site.toml", "no example 'vilage'.*village"),
        ("village", "village_week.csv", "series takes that name"),
        ("village", "a-file/site.toml", "cannot write it: Not a directory"),
    ],
)
def test_a_slip_is_named(tmp_path, example, path, message):
    (tmp_path / "a-file").touch()
    with pytest.raises(InputError, match=message):
        run(example, tmp_path / path)
    assert [path.name for path in tmp_path.iterdir()] == ["a-file"]
