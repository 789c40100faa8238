"""What a scenario can watch. All of it is the plant's truth, not what the controller believes."""

from controller.control.snapshot import Engine
from sim_hw.devices.hardware import Hardware
from sim_hw.plant.plant import Plant
from sim_hw.plant.reserve import reserve_margin_kw


def plant_quantities(plant: Plant) -> dict[str, float]:
    values = {
        "frequency_hz": plant.frequency_hz,
        "load_kw": plant.conditions.load_kw,
        "unserved_kw": plant.unserved_kw,
        "export_kw": plant.export_kw,
        "wind_available_kw": plant.wind.available_kw,
        "wind_kw": plant.wind.power_kw,
        "pv_available_kw": plant.pv.available_kw,
        "pv_kw": plant.pv.power_kw,
        "battery_kw": plant.battery_kw,
        "soc": plant.soc,
        "dump_kw": plant.dump.power_kw,
        "genset_kw": sum(genset.power_kw for genset in plant.gensets),
        "gensets_online": len(plant.online),
        "gensets_running": sum(genset.engine is not Engine.STOPPED for genset in plant.gensets),
        "genset_trips": sum(genset.trips for genset in plant.gensets),
        "reserve_margin_kw": reserve_margin_kw(plant),
    }
    for feeder in plant.feeders:
        values[f"feeder_{feeder.name}_closed"] = feeder.is_closed
        values[f"feeder_{feeder.name}_kw"] = feeder.power_kw
    for genset in plant.gensets:
        values[f"genset_{genset.name}_kw"] = genset.power_kw
        values[f"genset_{genset.name}_online"] = genset.engine is Engine.ONLINE
        values[f"genset_{genset.name}_running"] = genset.engine is not Engine.STOPPED
    if plant.site.has_members:
        values |= {f"device_{name}_kw": park.power_kw for name, park in plant.parks.items()}
        values |= {f"device_{name}_kw": dump.power_kw for name, dump in plant.dumps.items()}
    return values | {f"module_{inverter.name}_kw": inverter.power_kw for inverter in plant.inverters}


def device_quantities(hardware: Hardware | None) -> dict[str, float]:
    """Counts since the start."""
    devices = hardware.devices.values() if hardware else ()
    return {
        "writes": sum(device.writes.total() for device in devices),
        "watchdog_trips": sum(device.watchdog_trips for device in devices),
    }
