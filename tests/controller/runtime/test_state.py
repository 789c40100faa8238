import json

import pytest

from controller.control.memory import Phase
from controller.documents import read_document, write_document
from controller.runtime import state
from controller.site.reader import load_site

SITE = load_site("small-island")
# Format 1, as released. Later releases must still read it.
SAVED = {
    "format": 1,
    "boot_id": "an earlier boot",
    "utc_s": 1_700_000_000.0,
    "monotonic_s": 5000.0,
    "gensets": {
        "G2": {
            "phase": "online",
            "since_s": 4410.0,
            "switched_s": 4400.0,
            "reason": "reserve_short",
            "failed_starts": 0,
            "locked_until_s": None,
            "leaving_kw": 0.0,
        }
    },
    "age_s": 86400.0,
    "charged_kwh": 1234.0,
}


@pytest.mark.parametrize(("utc_s", "online_for_s"), [(1_700_000_090.0, 690), (12.0, 600)])
def test_timers_carry_on_across_a_reboot_even_into_1970(utc_s, online_for_s):
    memory = state.restored_memory(SITE, SAVED, utc_s, now_s=30.0)
    assert memory.tracks[0] is None
    assert memory.tracks[1].phase is Phase.ONLINE
    assert 30.0 - memory.tracks[1].switched_s == online_for_s
    assert memory.charged_kwh == 1234.0


@pytest.mark.parametrize("damage", ["", '{"format": 1, "boot', "\0\0\0", "[]", json.dumps({"format": 99})])
def test_a_damaged_file_is_set_aside_and_the_last_good_copy_is_read(tmp_path, damage):
    path = tmp_path / "state.json"
    write_document(path, 1, {"n": 1})
    write_document(path, 1, {"n": 2})
    path.write_text(damage)
    assert read_document(path, 1)["n"] == 1
    assert (tmp_path / "state.json.unreadable").read_text() == damage
