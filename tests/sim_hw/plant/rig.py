"""The example island, moving with no controller."""

from controller.control.reserve import Conditions
from controller.site.reader import load_site
from sim_hw.plant.plant import Plant
from sim_hw.plant.swing import Swing


def island(load_kw, wind_kw=0.0, on_setpoints=False, site=(), **physics):
    """Two 500 kW gensets with H = 3 s on 625 kVA each and 4 % droop, and three 150 kW inverters."""
    settings = {f"simulation.{key}": value for key, value in physics.items()}
    plant = Plant(load_site("small-island", settings | dict(site)))
    plant.set_conditions(Conditions(load_kw, wind_kw))
    swing = Swing(plant)
    for genset in plant.online if on_setpoints else ():
        genset.setpoint_kw = genset.power_kw
    return plant, swing


def run(swing, seconds):
    for _ in range(round(seconds * 5)):
        swing.advance(0.2)
