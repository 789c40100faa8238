"""Turns a decision's totals into commands for each turbine, PV inverter and flexible load."""

from controller.control import flexible_loads
from controller.control.decision import Decision, SourceCommand
from controller.control.memory import Duty, Memory
from controller.control.renewables import members as parks
from controller.control.situation import Situation
from controller.control.snapshot import Snapshot
from controller.site.model import Site

# Of its rating. Below this a device does not count as running.
RUNNING_SHARE = 0.02


def duties_of(site: Site, memory: Memory, snapshot: Snapshot, elapsed_s: float) -> dict[str, Duty]:
    """Brought up to this cycle. A device that is heard for the first time is taken as it is found."""
    assert snapshot.members is not None
    duties = {}
    for role in site.shared_tables:
        for name in site.device_names(role):
            duty, device = (memory.duties or {}).get(name, Duty()), site.devices[name]
            member, rated_kw = snapshot.members.get(name), site.ratings_kw[name]
            if memory.duties is None and role == "dump" and len(site.device_names(role)) == 1:
                duty = duty._replace(told_kw=memory.dump_kw or 0.0)
            if (member is None) != (duty.away_since_s is not None):
                duty = duty._replace(is_known=False, away_since_s=None if member else snapshot.monotonic_s)
            if role != "dump" and name in snapshot.orders.out_of_service:
                duty = duty._replace(told_kw=0.0, fallback_kw=0.0)
            elif member and name in site.switched:
                is_running = member.power_kw > RUNNING_SHARE * rated_kw
                if not duty.is_known:
                    level = round(member.power_kw / rated_kw * device.stages) if device.stages else is_running
                    duty = duty._replace(level=int(level), is_known=True)
                if is_running:
                    wear = member.power_kw / rated_kw if device.stages else 1.0
                    duty = duty._replace(run_s=round(duty.run_s + wear * elapsed_s, 3))
            duties[name] = duty
    return duties


def shared_out(now: Situation, decision: Decision) -> Decision:
    site, members, now_s = now.site, now.snapshot.members, now.snapshot.monotonic_s
    assert members is not None
    now = now._replace(memory=decision.memory)
    duties = dict(decision.memory.duties or {})
    commands: dict[str, tuple[float, ...]] = {}
    totals: list[SourceCommand | None] = []
    for names, command in (
        (site.device_names("wind"), decision.wind),
        (site.device_names("pv"), decision.pv),
    ):
        if command:
            commands |= parks.shared_out(site, names, members, duties, command, now_s)
            running = [members[name] for name in names if name in members and commands[name][0]]
            if len(running) < sum(name in members for name in names):
                # Room that only a stopped turbine could fill is none that the park has.
                most_kw = sum([each.available_kw + each.offer_kw for each in running])
                command = command._replace(limit_kw=min(command.limit_kw, most_kw))
        totals.append(command)
    if site.grid:
        commands = parks.released_in_turn(site, members, commands)
    if decision.dump_kw is not None:
        commands |= {name: (kw,) for name, kw in flexible_loads.shared_out(now, decision.dump_kw).items()}
    for name, told in commands.items():
        power_kw = told[0]
        duty = duties[name]._replace(told_kw=power_kw, fallback_kw=told[1] if len(told) > 1 else 0.0)
        if name in site.switched and name in members:
            stages = site.devices[name].stages
            level = round(power_kw / site.ratings_kw[name] * stages) if stages else int(power_kw > 0)
            duty = duty._replace(level=level, since_s=now_s if level < duty.level else duty.since_s)
        duties[name] = duty
    return decision._replace(
        memory=decision.memory._replace(duties=duties), members=commands, wind=totals[0], pv=totals[1]
    )
