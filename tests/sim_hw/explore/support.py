"""Cases written out, and faults to put into the controller."""

from click.testing import CliRunner

from controller.runtime.loop import Controller
from controller.shipped import shipped_files
from sim_hw.cli import explore, hil
from sim_hw.explore.case import Case
from sim_hw.explore.subject import subject_named
from sim_hw.hil.scenario import TimedEvent

SMALL_ISLAND = shipped_files("sites")["small-island"].read_text()


def case_of(*events, site="small-island", settings=None, **start):
    events = tuple(TimedEvent.model_validate(event) for event in events)
    start = start or {"load_kw": 700.0, "wind_kw": 250.0}
    return Case(subject_named(site), 0, settings or {}, start, events=events)


def invoke(command, *arguments):
    """In this process, so that a fault put into the controller is in force."""
    module = {"explore": explore, "hil": hil}[command]
    extra = ["--workers", "1"] if command == "explore" and "--cluster" not in arguments else []
    return CliRunner().invoke(module.command, [*map(str, arguments), *extra], catch_exceptions=False)


def after_each_cycle(monkeypatch, meddle):
    """`meddle(controller, cycle)` may send commands, which replace the cycle's, or return another cycle."""
    act = Controller.act

    def faulty_act(controller):
        observers, controller.observers = controller.observers, []
        cycle = act(controller)
        cycle, controller.observers = meddle(controller, cycle) or cycle, observers
        for observer in observers:
            observer(cycle)
        return cycle

    monkeypatch.setattr(Controller, "act", faulty_act)


def stop_the_gensets(controller):
    for name in controller.site.device_names("genset"):
        controller.channels[name].send(False, False, 0.0)


def panic_at_a_loss(controller, cycle):
    if "meter" in cycle.snapshot.missing:
        stop_the_gensets(controller)
