"""One simulated plant on private ports, for other people's clients."""

from contextlib import asynccontextmanager

from controller.control.reserve import Conditions
from controller.site.reader import load_site
from sim_hw.devices.hardware import simulated_hardware
from sim_hw.plant import steady
from sim_hw.plant.plant import Plant


@asynccontextmanager
async def wind_farm(**settings):
    """Five 2,500 kW inverters at half charge, in 30 MW of wind."""
    plant = Plant(load_site("wind-farm", {"battery.soc_start": 0.5} | settings))
    plant.set_conditions(Conditions(0.0, wind_kw=30000.0))
    async with simulated_hardware(plant, private=True) as hardware:
        settle(hardware)
        yield hardware


def settle(hardware):
    """Let the plant follow its commands. Returns the power of inverter B1."""
    hardware.tick()
    steady.balance(hardware.plant, 1.0)
    return hardware.plant.inverters[0].power_kw
