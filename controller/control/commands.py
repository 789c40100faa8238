"""A decision as each device's command, in the order of its driver's arguments."""

from collections.abc import Container

from controller.control.decision import Decision
from controller.site.model import Site

Command = tuple[float | bool | None, ...]


def commands_of(site: Site, decision: Decision, barred: Container[str]) -> dict[str, Command]:
    """By device name. Nothing goes to the `barred`, which are silent or may be some other device."""
    commands: dict[str, Command] = {}
    for index, name in enumerate(site.device_names("inverter")):
        commands[name] = (
            decision.module_kw[index] if decision.module_kw else None,
            decision.module_fallback_kw[index] if decision.module_fallback_kw else 0.0,
            decision.memory.frequency.droop_share,
            decision.rebase,
        ) + (True,) * decision.energise
    for index, (unit, genset) in enumerate(zip(site.units, decision.gensets, strict=True)):
        if genset:
            commands[unit.name] = (genset.run, genset.close, genset.power_kw) + (True,) * (
                index in decision.laid_up
            )
    for name, feeder in zip(site.feeders, decision.feeders, strict=False):
        if feeder:
            commands[name] = tuple(feeder)
    for names, park in ((site.device_names("wind"), decision.wind), (site.device_names("pv"), decision.pv)):
        if park:
            commands |= dict.fromkeys(names, (park.limit_kw, park.fallback_kw))
    if decision.dump_kw is not None:
        commands |= dict.fromkeys(site.device_names("dump"), (decision.dump_kw,))
    commands |= decision.members or {}
    return {name: command for name, command in commands.items() if name not in barred}
