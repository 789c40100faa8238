"""Random sites for property tests."""

from hypothesis import strategies as st

from controller.site.model import Site

GRID_STRATEGIES = ("curtailment", "economic")
ISLAND_STRATEGIES = ("priority-reserve", "priority", "multifunction")


def hundreds(low, high):
    return st.integers(low, high).map(lambda count: 100.0 * count)


@st.composite
def genset_kinds(draw, name, most_units=3):
    units = [f"{name}{number}" for number in range(draw(st.integers(1, most_units)))]
    max_kw = draw(hundreds(10, 40))
    return {
        "units": units,
        "min_kw": max_kw * draw(st.sampled_from([0.2, 0.5])),
        "max_kw": max_kw,
        "cost_per_h_at_mw": {
            "a": draw(hundreds(0, 2)),
            "b": draw(hundreds(1, 3)),
            "c": draw(st.sampled_from([0.0, 5.0, -2.0])),
        },
        "start_cost": draw(hundreds(0, 3)),
        "stop_cost": draw(hundreds(0, 1)),
        "min_up_s": 3600.0 * draw(st.integers(0, 2)),
        "min_down_s": 3600.0 * draw(st.integers(0, 2)),
        "start_s": draw(hundreds(0, 6)),
        "online_at_start": units[:1],
    }


@st.composite
def sites(draw, strategies=GRID_STRATEGIES + ISLAND_STRATEGIES):
    strategy = draw(st.sampled_from(strategies))
    tables = {
        "format": 1,
        "name": "Random",
        "timezone": "UTC",
        "control": {"strategy": strategy, "cycle_s": draw(st.sampled_from([1.0, 60.0, 600.0, 3600.0]))},
        "wind": {"rated_kw": draw(hundreds(10, 80))},
        "battery": {
            "power_kw": draw(hundreds(2, 40)),
            "energy_kwh": draw(hundreds(2, 80)),
            "modules": draw(st.integers(1, 4)),
            "round_trip": draw(st.sampled_from([0.64, 0.9, 1.0])),
            "soc_min": draw(st.sampled_from([0.0, 0.2])),
            "soc_max": draw(st.sampled_from([0.8, 1.0])),
            "soc_start": draw(st.sampled_from([0.2, 0.5, 0.8])),
        },
    }
    if strategy in GRID_STRATEGIES:
        grid = {"export_limit_kw": draw(hundreds(0, 60)), "firming_kw": draw(hundreds(0, 60))}
        return Site.model_validate(tables | {"kind": "grid", "grid": grid})
    reserve = {
        "largest_genset": draw(st.booleans()),
        "wind_share": draw(st.sampled_from([0.0, 0.5, 1.0])),
        "load_share": draw(st.sampled_from([0.0, 0.1])),
        "battery_counts": draw(st.booleans()),
        "hold_s": draw(st.sampled_from([900.0, 3600.0])),
    }
    gensets = {name: draw(genset_kinds(name)) for name in "AB"[: draw(st.integers(1, 2))]}
    for kind in gensets.values():
        kind["ramp_kw_per_min"] = draw(st.sampled_from([None, 100.0, 600.0]))
    return Site.model_validate(tables | {"kind": "island", "reserve": reserve, "gensets": gensets})
