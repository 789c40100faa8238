"""A scenario as the text of a file, laid out as the shipped ones are."""

from typing import Any

import tomlkit

from sim_hw.hil.scenario import Scenario

_FIRST = ("at_s", "do", "device", "quantity", "min", "max")


def scenario_text(scenario: Scenario) -> str:
    tables = scenario.model_dump(exclude_defaults=True)
    document = tomlkit.document()
    for key in ("format", "description", "site", "duration_s", "hourly_prices", "start"):
        if key in tables:
            document[key] = _item(tables[key])
    for key in ("event", "expect"):
        if key in tables:
            document.add(tomlkit.nl())
            document[key] = tomlkit.array().multiline(True)
            document[key].extend(map(_item, tables[key]))
    if scenario.set:
        document["set"] = settings = tomlkit.table()
        for key, value in sorted(scenario.set.items()):
            settings[key] = _item(value)
    return tomlkit.dumps(document)


def _item(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        for key in sorted(value, key=lambda key: _FIRST.index(key) if key in _FIRST else len(_FIRST)):
            one_name = key == "device" and isinstance(value[key], list) and len(value[key]) == 1
            table[key] = _item(value[key][0] if one_name else value[key])
        return table
    if isinstance(value, list):
        return list(map(_item, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value
