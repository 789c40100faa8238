import tomllib
from collections import Counter

import pytest

from controller.site.simulation import Simulation
from sim_hw.explore import twins
from sim_hw.explore.draws.aims import AIMS, MIX_AIMS
from sim_hw.explore.draws.blows import BLOWS
from sim_hw.explore.draws.faults import FAULTS
from sim_hw.explore.draws.plant import DIFFERENCES
from sim_hw.explore.draws.whole import draw_case
from sim_hw.explore.run import run_case
from sim_hw.explore.scenario_file import scenario_text
from sim_hw.explore.subject import example_names, subject_named
from sim_hw.hil.runner import Rig, prepare
from sim_hw.hil.scenario import Scenario
from tests.sim_hw.explore.support import SMALL_ISLAND, case_of


@pytest.fixture(scope="module")
def cases():
    subjects = [subject_named(name) for name in example_names()]
    return [draw_case(subjects[seed % len(subjects)], seed) for seed in range(300)]


def test_a_seed_decides_the_case(cases):
    assert draw_case(cases[7].subject, 7) == cases[7] != draw_case(cases[7].subject, 8)


def test_a_case_reads_back_from_its_file_as_it_was(cases, tmp_path):
    for case in cases[:60]:
        (tmp_path / "case.toml").write_text(scenario_text(case.scenario(200)))
        trial = prepare(tmp_path / "case.toml", Rig())
        assert trial.scenario == case.scenario(200)
        assert trial.site.model_dump() == case.site.model_dump()


def test_any_text_survives_the_file():
    text = 'a "b" \\ \n \x1b \x7f é 𝄞'
    scenario = case_of({"at_s": 1, "do": "trip", "device": text}, settings={f"x.{text}": [text]})
    written = scenario_text(scenario.scenario(9, description=text))
    assert Scenario.model_validate(tomllib.loads(written)) == scenario.scenario(9, description=text)


def test_the_draws_reach_the_edges(cases):
    tags = Counter(tag for case in cases for tag in case.tags)
    assert all(tags[tag] >= 10 for tag in (*AIMS, *MIX_AIMS))
    assert {case.site.frequency_hz for case in cases} == {50, 60}
    assert {len(case.faults) for case in cases} >= {0, 1, 2, 3}
    assert len({round(event.at_s % 1, 3) for case in cases for event in case.events}) == 40


def test_the_tables_name_only_what_exists():
    assert {name for aims in AIMS.values() for name in aims} <= {*BLOWS, *FAULTS}
    assert {difference.key for difference in DIFFERENCES} <= set(Simulation.model_fields)


def test_every_start_lives_with_no_controller(cases):
    for case in cases[:100]:
        assert not run_case(twins.left_alone(case), 9).watch.harm or case.lead_in, case.seed


def test_what_the_user_states_is_not_drawn(tmp_path):
    (tmp_path / "mine.toml").write_text(SMALL_ISLAND + '[simulation]\ninertia_s = 2.2\ndroop_kind = "adds"\n')
    subject = subject_named("mine.toml", {"battery.soc_start": 0.5})
    keys = {key for seed in range(100) for key in draw_case(subject, seed).settings}
    assert "simulation.governor_lag_s" in keys
    assert not keys & {"simulation.inertia_s", "simulation.droop_kind", "battery.soc_start"}
    assert {key for key in keys if not key.startswith("simulation.")} == {"gensets.diesel.online_at_start"}


def test_a_park_that_is_said_to_be_quick_is_not_drawn_slow():
    subject = subject_named("wind-farm", {"wind.response_s": 4})
    assert not any("simulation.wind_delay_s" in draw_case(subject, seed).settings for seed in range(60))
