"""What `minimum` found."""

import numpy as np

from controller.series.series import Series
from controller.site.model import Site
from controller.wording import duration, figure
from sim_hw.studies.catalogue import battery_name
from sim_hw.studies.minimum import Backup, Events, Smoothing
from sim_hw.studies.reports.findings import (
    BLUE,
    GREEN,
    ORANGE,
    Chart,
    Findings,
    Table,
    Trace,
    axes,
    fine_percent,
    line,
    span,
)


def minimum_findings(
    site: Site, backup: Backup, smoothed: tuple[Series, Events, Smoothing] | None, caveats: list[str]
) -> Findings:
    assert site.battery is not None
    sizes = {"Backup reserve": (backup.power_kw, backup.end_of_life_kwh, backup.energy_kwh)}
    answer = [
        f"To stand in for the largest genset takes {battery_name(backup.power_kw, backup.energy_kwh)}.",
        f"That delivers full power for {60 * backup.delivered_kwh / backup.power_kw:.4g} minutes. Until a"
        f" replacement has started and taken the load, {figure(backup.start_curve_kwh)} kWh are missing.",
    ]
    basis, charts = "From the site's ratings", []
    if smoothed:
        series, events, size = smoothed
        basis += f", and {span(site, series)}"
        limit, power_kw = (
            f"{figure(size.ramp_kw_per_min)} kW a minute",
            max(size.charge_kw, size.discharge_kw),
        )
        sizes["Ramp smoothing"] = (power_kw, size.end_of_life_kwh, size.energy_kwh)
        if size.events:
            answer.append(
                f"The net load outruns {limit} {figure(size.events)} times. To smooth"
                f" {fine_percent(size.handled_share)} of those takes"
                f" {battery_name(power_kw, size.energy_kwh)}:"
                f" {figure(size.charge_kw)} kW to charge and {figure(size.discharge_kw)} kW to discharge."
            )
            charts.append(_events_chart(events))
        else:
            answer.append(f"In this series, the net load never outruns {limit}.")
        # The two share the inverters, but each must find its own energy there.
        both = np.array(list(sizes.values()))
        sizes["Both"] = (float(both[:, 0].max()), float(both[:, 1].sum()), float(both[:, 2].sum()))
    power_kw, _, energy_kwh = list(sizes.values())[-1]
    own = site.battery
    enough = own.power_kw >= power_kw and own.energy_kwh >= energy_kwh
    jobs = "both" if smoothed else "backup"
    if smoothed and (step_s := smoothed[0].step_s) > 60:
        jobs = "backup and the ramps that this series shows"
        caveats = [
            *caveats,
            f"Steps of {duration(step_s)} hide most fast ramps. Size smoothing on a series by the minute;"
            " `bessctl synth` makes one.",
        ]
    answer.append(
        f"The site's battery, {battery_name(own.power_kw, own.energy_kwh)}, is"
        f" {'enough' if enough else 'too small'} for {jobs}."
    )
    names = [*sizes, "Installed"]
    bars: Trace = {"type": "bar", "x": names, "y": [*(size[2] for size in sizes.values()), own.energy_kwh]}
    bars["marker"] = {"color": [BLUE] * len(sizes) + [GREEN]}
    bars["text"] = list(map(figure, bars["y"]))
    layout = axes("", "Energy when new, kWh") | {"showlegend": False}
    chart = Chart("Energy needed, and installed", "", [bars], layout, half_width=bool(charts))
    headers = ["Job", "Power, kW", "Energy at end of life, kWh", "Energy when new, kWh"]
    table = Table("Minimum sizes", headers, [[job, *map(figure, size)] for job, size in sizes.items()])
    allowances = (
        f"Energy allows for {fine_percent(own.round_trip)} round trip,"
        f" {fine_percent(own.soc_max - own.soc_min)}"
        f" depth of discharge and {fine_percent(site.economics.capacity_decay)} of the capacity lost to age."
    )
    title = f"{site.name}: the smallest battery that does the job"
    return Findings(title, basis, answer, caveats, [table, chart, *charts], [allowances])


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
