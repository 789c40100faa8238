"""What `minimum` found."""

import math
from typing import NamedTuple

import numpy as np

from controller.series.series import Floats, Series
from controller.site.battery import Battery
from controller.site.model import Site
from controller.wording import duration, figure, listed
from sim_hw.studies.catalogue import battery_name
from sim_hw.studies.minimum import Backup, DieselOff, Events, Smoothing, backup_needs_kw, forming_needs_kw
from sim_hw.studies.reports.findings import (
    BLUE,
    GREEN,
    ORANGE,
    RED,
    Chart,
    Findings,
    Table,
    Trace,
    axes,
    fine_percent,
    length,
    line,
    span,
)


class Size(NamedTuple):
    power_kw: float
    end_of_life_kwh: float
    energy_kwh: float


def minimum_findings(
    site: Site,
    series: Series | None,
    backup: Backup,
    smoothed: tuple[Events, Smoothing] | None,
    diesel_off: DieselOff | None,
    caveats: list[str],
) -> Findings:
    own = site.battery
    assert own is not None
    sizes = {"Backup reserve": Size(backup.power_kw, backup.end_of_life_kwh, backup.energy_kwh)}
    answer, jobs, charts = _backup_answer(site, backup), ["backup"], []
    if series is not None:
        needs_kw = {"to stand in for a genset": backup_needs_kw(site, series)}
        if diesel_off:
            needs_kw["to stop every genset"] = forming_needs_kw(own, series)
        charts.append(_needs_chart(own, needs_kw))
    if diesel_off:
        sizes["Every genset off"] = Size(
            diesel_off.power_kw, diesel_off.end_of_life_kwh, diesel_off.energy_kwh
        )
        answer.insert(0, _diesel_off_answer(diesel_off))
        jobs.append("stopping every genset")
    # A battery that can carry the island alone also backs up a genset.
    total = Size(*np.max(list(sizes.values()), axis=0).tolist())
    if smoothed and series is not None:
        events, smoothing = smoothed
        size = Size(
            max(smoothing.charge_kw, smoothing.discharge_kw), smoothing.end_of_life_kwh, smoothing.energy_kwh
        )
        answer.append(_smoothing_answer(smoothing, size))
        charts += [_events_chart(events)] if smoothing.events else []
        jobs.append("smoothing" if series.step_s <= 60 else "the ramps that this series shows")
        # Smoothing shares the inverters, but must find its own energy there.
        total = Size(max(total.power_kw, size.power_kw), *np.add(total[1:], size[1:]).tolist())
        sizes["Ramp smoothing"] = size
        if series.step_s > 60:
            caveats = [
                *caveats,
                f"Steps of {duration(series.step_s)} hide most fast ramps. Size smoothing on a series by the"
                " minute; `bessctl synth` makes one.",
            ]
    if site.asked_reach < 1:
        caveats = [
            *caveats,
            f"At the site's droop only {fine_percent(site.asked_reach)} of the inverters' rating arrives"
            " before load is shed. To stand in for a genset in time, they need"
            f" {figure(backup.power_kw / site.asked_reach)} kW.",
        ]
    if len(sizes) > 1:
        sizes["Both" if len(sizes) == 2 else "All"] = total
    answer.append(_verdict(own, total, listed(jobs)))
    if diesel_off and own.modules < 2:
        answer.append("With one module it can never stop the last genset, since that module may trip.")
    bars = [
        _bars_chart("Power", "kW", {job: size.power_kw for job, size in sizes.items()}, own.power_kw),
        _bars_chart(
            "Energy", "kWh when new", {job: size.energy_kwh for job, size in sizes.items()}, own.energy_kwh
        ),
    ]
    if own.energy_kwh / total.energy_kwh < own.power_kw / total.power_kw:
        bars.reverse()  # the one that is shorter comes first
    headers = ["Job", "Power, kW", "Energy at end of life, kWh", "Energy when new, kWh"]
    table = Table("Minimum sizes", headers, [[job, *map(figure, size)] for job, size in sizes.items()])
    allowances = (
        f"Energy allows for {fine_percent(own.round_trip)} round trip,"
        f" {fine_percent(own.soc_max - own.soc_min)}"
        f" depth of discharge and {fine_percent(site.economics.capacity_decay)} of the capacity lost to age."
    )
    title = f"{site.name}: the smallest battery that does the job"
    basis = "From the site's ratings" + (f", and {span(site, series)}" if series is not None else "")
    return Findings(title, basis, answer, caveats, [table, *bars, *charts], [allowances], (_trust(series),))


def _backup_answer(site: Site, backup: Backup) -> list[str]:
    largest_kw = max(unit.spec.max_kw for unit in site.units)
    why = f" The genset is rated {figure(largest_kw)} kW, but the load peaks at {figure(backup.power_kw)} kW."
    return [
        f"To stand in for the largest genset takes {battery_name(backup.power_kw, backup.energy_kwh)}.",
        f"That delivers full power for {60 * backup.delivered_kwh / backup.power_kw:.4g} minutes. Until a"
        f" replacement has started and taken the load, {figure(backup.start_curve_kwh)} kWh are missing."
        + why
        * (backup.power_kw < largest_kw),
    ]


def _diesel_off_answer(size: DieselOff) -> str:
    return (
        f"To stop every genset at the peak load of {figure(size.peak_load_kw)} kW takes"
        f" {battery_name(size.power_kw, size.energy_kwh)} in {size.modules} modules, of which one may trip."
    )


def _smoothing_answer(smoothing: Smoothing, size: Size) -> str:
    limit = f"{figure(smoothing.ramp_kw_per_min)} kW a minute"
    if not smoothing.events:
        return f"In this series, the net load never outruns {limit}."
    return (
        f"The net load outruns {limit} {figure(smoothing.events)} times. To smooth"
        f" {fine_percent(smoothing.handled_share)} of those takes"
        f" {battery_name(size.power_kw, size.energy_kwh)}:"
        f" {figure(smoothing.charge_kw)} kW to charge and {figure(smoothing.discharge_kw)} kW to discharge."
    )


def _verdict(own: Battery, needed: Size, jobs: str) -> str:
    lacks = {
        "kW of power": needed.power_kw - own.power_kw,
        "kWh of energy": needed.energy_kwh - own.energy_kwh,
    }
    lacking = [f"{figure(math.ceil(amount))} {what}" for what, amount in lacks.items() if amount > 1e-6]
    verdict = f"too small for {jobs}: it lacks {listed(lacking)}" if lacking else f"enough for {jobs}"
    return f"The site's battery, {battery_name(own.power_kw, own.energy_kwh)}, is {verdict}."


def _trust(series: Series | None) -> str:
    if series is None:
        return "With no series, the sizes allow for the largest genset at its full rating."
    return (
        f"The sizes have no margin for a load above the highest of these {length(series)}, which is"
        f" a mean over {duration(series.step_s)}. Allow for shorter peaks, other seasons and growth."
    )


def _bars_chart(what: str, unit: str, needed: dict[str, float], installed: float) -> Chart:
    shades = [RED if amount > installed else BLUE for amount in needed.values()]
    bars: Trace = {"type": "bar", "x": [*needed, "Installed"], "y": [*needed.values(), installed]}
    bars |= {"marker": {"color": [*shades, GREEN]}, "text": list(map(figure, bars["y"]))}
    caption = "Red is more than is installed." if RED in shades else "There is enough."
    layout = axes("", f"{what}, {unit}") | {"showlegend": False}
    return Chart(f"{what} needed, and installed", caption, [bars], layout, half_width=True)


def _needs_chart(own: Battery, needs_kw: dict[str, Floats]) -> Chart:
    shares = np.linspace(0, 1, 201)
    traces = [
        line(name, np.quantile(kw, shares).tolist(), (100 * shares).tolist(), shade, "lines")
        for (name, kw), shade in zip(needs_kw.items(), (BLUE, ORANGE), strict=False)
    ]
    traces.append(line("installed", [own.power_kw] * 2, [0, 100], GREEN, "lines", dash="dash"))
    enough = [f"{name} {fine_percent(float((kw <= own.power_kw).mean()))}" for name, kw in needs_kw.items()]
    caption = f"The installed power is enough {listed(enough)} of the time."
    layout = axes("Battery power, kW", "Time for which that is enough, %")
    return Chart("Power against the time that it covers", caption, traces, layout, half_width=True)


def _events_chart(events: Events) -> Chart:
    shares = np.linspace(0, 1, 201)
    traces = [
        line(
            name, np.quantile(peak_kw[peak_kw > 0], shares).tolist(), (100 * shares).tolist(), colour, "lines"
        )
        for name, peak_kw, colour in (
            ("discharging", events.peak_kw, ORANGE),
            ("charging", -events.peak_kw, BLUE),
        )
        if (peak_kw > 0).any()
    ]
    return Chart(
        "Power against ramps smoothed",
        "The last few ramps take the most power.",
        traces,
        axes("Battery power, kW", "Ramps within that power, %"),
        half_width=True,
    )
