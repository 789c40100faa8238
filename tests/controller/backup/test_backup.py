import asyncio
import json
import shutil
import stat
import zipfile

import pytest

from controller.errors import InputError
from controller.runtime.data_dir import claimed
from controller.shipped import shipped_files
from controller.site.reader import load_site
from tests.controller.runtime.history.test_recorder import latest_s, recorded
from tests.controller.runtime.rig import at_farm, bench, command, command_json, farm, played
from tests.live import eventually

SECRET = "json://127.0.0.1/hunter2"


@pytest.fixture
def site(tmp_path):
    """A site file with a profile, a feed and a secret beside it, and its series elsewhere."""
    folder = tmp_path / "etc"
    (folder / "profiles").mkdir(parents=True)
    (folder / "prices").mkdir()
    (folder / "profiles/park.toml").write_text('extends = "generic-wind"\n')
    (folder / "urls").write_text(SECRET)
    (folder / "run.env").write_text("RUN_OPTIONS=--shadow\n")
    series = load_site("wind-farm").series.file
    text = shipped_files("sites")["wind-farm"].read_text()
    text = text.replace('role = "wind"', 'role = "wind", profile = "profiles/park.toml"')
    text = text.replace('"../series/', f'"{series.resolve().parent}/')
    (folder / "site.toml").write_text(f'{text}\n[feeds]\nprices = "prices"\n[notify]\nurls_file = "urls"\n')
    (tmp_path / "data").mkdir()
    return folder / "site.toml"


@pytest.fixture
def backup(site, tmp_path):
    played(farm(), [(at_farm(1000), 5)], tmp_path / "data")
    command("backup", site, tmp_path / "backup.zip", "--data-dir", tmp_path / "data")
    return tmp_path / "backup.zip"


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


async def test_a_site_backed_up_while_it_runs_comes_back_whole_on_another_box(site, tmp_path):
    data, backup, new = tmp_path / "data", tmp_path / "backup.zip", tmp_path / "new"
    async with bench(farm(history__commit_s=0.1), data, serve=True) as made:
        cycles = [made.cycle(at_farm(1000 * number)) for number in range(20)]
        order = ("order", "--data-dir", data, "--out-of-service", "B2", "--until-cancelled")
        await asyncio.to_thread(command, *order)
        await asyncio.to_thread(eventually, lambda: latest_s(data) and len(recorded(data)) == 20)
        await asyncio.to_thread(command, "backup", site, backup, "--data-dir", data, "--with-secrets")
    before = files_in(site.parent)
    shutil.rmtree(site.parent)
    shutil.rmtree(data)

    said = command("restore", backup, new / "etc/site.toml", "--data-dir", new / "data")
    assert "series.file" in said and "elsewhere/series.file" in said
    assert before.items() <= files_in(new / "etc").items()
    assert [stat.S_IMODE(path.stat().st_mode) for path in (backup, new / "etc/urls")] == [0o600] * 2
    assert (new / "etc/prices").is_dir()
    assert "is valid" in command("check", new / "etc/site.toml")
    assert recorded(new / "data") == cycles
    async with bench(farm(), new / "data") as made:
        assert made.controller.orders().out_of_service == ("B2",)


def test_secrets_are_left_out_unless_asked_for(backup):
    with zipfile.ZipFile(backup) as archive:
        assert not [name for name in archive.namelist() if b"hunter2" in archive.read(name)]
        assert "is a secret" in archive.read("backup.json").decode()


def test_what_is_in_the_way_is_set_aside_and_only_when_asked(backup, site, tmp_path):
    data, text = tmp_path / "data", site.read_text()
    played(farm(), [(at_farm(2000), 7)], data, start_s=2e9)
    site.write_text("spoilt")
    before = files_in(tmp_path)
    with pytest.raises(InputError, match="add --replace"):
        command("restore", backup, site, "--data-dir", data)
    with claimed(data), pytest.raises(InputError, match="another controller"):
        command("restore", backup, site, "--data-dir", data, "--replace")
    assert files_in(tmp_path) == before
    said = command_json("restore", backup, site, "--data-dir", data, "--replace")
    assert said["set_aside"] == [str(site.parent / "before-restore-1"), str(data / "before-restore-1")]
    assert (site.read_text(), len(recorded(data))) == (text, 5)
    assert (site.parent / "before-restore-1/site.toml").read_text() == "spoilt"
    assert len(recorded(data / "before-restore-1")) == 12


def _flipped(path):
    with zipfile.ZipFile(path) as archive:
        at = archive.getinfo("data/history.db").header_offset + 200
    whole = path.read_bytes()
    path.write_bytes(whole[:at] + bytes([whole[at] ^ 255]) + whole[at + 1 :])


def _leading_outside(path):
    with zipfile.ZipFile(path) as archive:
        manifest = json.loads(archive.read("backup.json"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("site/../stray", "")
        archive.writestr("backup.json", json.dumps(manifest | {"files": ["site/../stray"]}))


@pytest.mark.parametrize(
    "spoil", [_flipped, _leading_outside, lambda path: path.write_bytes(path.read_bytes()[:-100])]
)
def test_a_damaged_backup_changes_nothing(backup, site, tmp_path, spoil):
    spoil(backup)
    before = files_in(tmp_path)
    with pytest.raises(InputError, match=r"backup\.zip: "):
        command("restore", backup, site, "--data-dir", tmp_path / "data", "--replace")
    assert files_in(tmp_path) == before


def test_a_backup_replaces_nothing_and_says_what_it_lacks(backup, site, tmp_path):
    at = ("--data-dir", tmp_path / "data")
    with pytest.raises(InputError, match="there already"):
        command("backup", site, backup, *at)
    (tmp_path / "data/history.db").write_text("not a database" * 100)
    (site.parent / "profiles/park.toml").unlink()
    said = command_json("backup", site, tmp_path / "second.zip", *at, status=1)
    assert not said["whole"] and "data/state.json" in said["files"]
    assert [note.split()[1] for note in said["notes"][-2:]] == ["history", "is"]
