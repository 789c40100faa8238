"""What `size` found."""

from controller.wording import figure, listed
from sim_hw.studies.catalogue_years import PLANNED
from sim_hw.studies.reports.findings import (
    Chart,
    Findings,
    Table,
    economics_note,
    energy,
    fine_percent,
    money,
    rate,
    saving_caveats,
)
from sim_hw.studies.reports.sizing_charts import sizing_charts
from sim_hw.studies.reports.trust import demand_trust
from sim_hw.studies.sizing import SHEDS_LOAD, Option, Sizing
from sim_hw.studies.value import value_of

SHORT_LIST = 12


def sizing_findings(
    sizing: Sizing, basis: str, caveats: list[str], notes: list[str], trust: list[str]
) -> Findings:
    site, notes = sizing.site, [*notes, economics_note(sizing.site)]
    if sizing.draws:
        notes.append(
            f"Figures are means of {sizing.draws.number} random draws of how much reserve is called on,"
            " the same for every battery. Their spread leaves out other years' weather and prices."
        )
    if set(sizing.without_battery) & set(PLANNED):
        notes.append(
            "Under priority-reserve the battery holds reserve and stores surplus; under priority it also"
            " relieves the gensets. Both are planned with the series known in advance."
        )
    if site.may_stop_all:
        notes.append(
            "Every genset may stop only while the battery's modules, less one, can carry the whole load."
            " So its kW and its number of modules decide more than its kWh; `bessctl minimum` gives the least"
            " that will do."
        )
    tables: list[Table | Chart] = [_sensitivity_table(sizing), _rates_table(sizing)] if sizing.picks else []
    title = f"{site.name}: which battery, and does it pay?"
    for option in sizing.picks:
        without = sizing.without_battery[option.strategy]
        caveats = [
            *caveats,
            *saving_caveats(site, f"With {option.name}", without._asdict(), option._asdict()),
        ]
    parts = [*sizing_charts(sizing), _options_table(sizing), *tables]
    return Findings(title, basis, _answer(sizing), caveats, parts, notes, (*_weather_trust(sizing), *trust))


def _weather_trust(sizing: Sizing) -> list[str]:
    site, option = sizing.site, next(iter(sizing.picks), None)
    if option is None:
        return []
    if option.saving_spread is None:
        return ["The saving is that of this series' weather and prices. Try another year before you decide."]
    savings = [option.saving_per_year + side * option.saving_spread for side in (-1, 1)]
    low, high = (value_of(site.economics, option.investment, saving).npv for saving in savings)
    return [
        f"In other weather of the same kind, {option.name} would save {money(site, savings[0])} to"
        f" {money(site, savings[1])} a year about nine times in ten, going by how the saving varies"
        f" within the series. That is a net present value of {money(site, low)} to {money(site, high)}"
        + (", so this series does not settle whether it pays." if low < 0 < high else "."),
        *demand_trust(site),
    ]


def _answer(sizing: Sizing) -> list[str]:
    site, best, greenest = sizing.site, sizing.highest_npv, sizing.most_curtailment_avoided
    if nearest := sizing.nearest_to_paying:
        sentences = [
            "No battery in this catalogue pays for itself.",
            f"The nearest is {nearest.name}, run as {nearest.strategy}. {_account(sizing, nearest)}",
        ]
        if nearest.break_even_investment:
            sentences.append(f"It would pay at a price below {money(site, nearest.break_even_investment)}.")
    elif best is None or greenest is None:
        sentences = ["No battery in this catalogue can be recommended."]
        if shedding := [option for option in sizing.options if option.dropped == SHEDS_LOAD]:
            least = min(shedding, key=lambda option: option.unserved_mwh)
            sentences.append(
                f"Even with {least.name}, {energy(least.unserved_mwh)} a year are not served."
                " Give the site more reserve or more gensets, and size it again."
            )
    else:
        sentences = [f"The best buy is {best.name}, run as {best.strategy}.", _account(sizing, best)]
        if sizing.draws and sizing.draws.number > 1:
            sentences[-1] += (
                f" Nine draws in ten give {money(site, best.npv_p05)} to {money(site, best.npv_p95)}."
            )
        if greenest == best:
            sentences.append("No other battery that pays avoids more curtailment.")
        elif greenest.curtailment_reduction - best.curtailment_reduction < 0.01:
            sentences.append(
                f"Of those that pay, {greenest.name} avoids the most curtailment, but hardly more."
            )
        else:
            sentences.append(
                f"To waste least wind and still gain, choose {greenest.name}, run as {greenest.strategy}."
                f" {_account(sizing, greenest)}"
            )
    reasons = [option.dropped for option in sizing.options if option.dropped]
    return sentences + [
        f"Dropped, {reasons.count(reason)} of {len(sizing.options)} options: {reason}."
        for reason in dict.fromkeys(reasons)
    ]


def _account(sizing: Sizing, option: Option) -> str:
    site, saving, avoided = sizing.site, option.saving_per_year, option.curtailment_reduction
    verb = "loses" if saving < 0 else "saves" if site.kind == "island" or _columns(sizing) else "earns"
    details = [
        text.format(money(site, amount))
        for text, amount in (
            ("{} less for imports", option.saving_on_imports),
            ("{} less in demand charges", option.saving_on_demand),
        )
        if amount > 0
    ]
    more = f" A year brings {listed(details)}." if details else ""
    if option.heat_value_gained < 0:
        more += f" The saving allows for {money(site, -option.heat_value_gained)} a year less heat."
    if site.may_stop_all:
        more += f" Every genset is off for {figure(option.diesel_off_hours)} hours a year."
    payback = f"It pays back in {option.payback_years:.1f} years, and its" if option.payback_years else "Its"
    return (
        f"It costs {money(site, option.investment)}, {verb} {money(site, abs(saving))} a year and"
        f" {'cuts' if avoided >= 0 else 'raises'} curtailment by {fine_percent(abs(avoided))}."
        f" {payback} net present value is {money(site, option.npv)}.{more}"
    )


def _columns(sizing: Sizing) -> dict[str, str]:
    """The figures that only some sites have, by their headers."""
    unit = sizing.site.currency
    columns = {
        f"Of that on imports, {unit}": "saving_on_imports",
        f"On the demand charge, {unit}": "saving_on_demand",
        f"Change in heat, {unit}": "heat_value_gained",
        "Every genset off, h": "diesel_off_hours",
    }
    return {header: key for header, key in columns.items() if any(getattr(o, key) for o in sizing.options)}


def _options_table(sizing: Sizing) -> Table:
    unit, picks = sizing.site.currency, sizing.picks
    ranked = sorted(sizing.options, key=lambda option: (bool(option.dropped), -option.npv))
    headers = ["Battery", "Strategy", "Verdict", f"Investment, {unit}", f"Saving a year, {unit}"]
    has_spread = bool(sizing.draws and sizing.draws.number > 1)
    columns = _columns(sizing)
    headers += [*columns, "Curtailment avoided", "Cycles a year", "Payback, years", f"NPV, {unit}"]
    rows = [
        [
            option.name,
            option.strategy,
            option.dropped or picks.get(option) or ("pays" if option.npv > 0 else "does not pay"),
            figure(option.investment),
            figure(option.saving_per_year),
            *[figure(getattr(option, key)) for key in columns.values()],
            fine_percent(option.curtailment_reduction),
            figure(option.cycles_per_year),
            figure(option.payback_years, 1),
            figure(option.npv),
            *[f"± {figure((option.npv_p95 - option.npv_p05) / 2)}"] * has_spread,
        ]
        for option in ranked
    ]
    headers += ["9 draws in 10"] * has_spread
    return Table(
        "Every option, by value",
        headers,
        rows,
        f"Scroll for all {len(rows)}." * (len(rows) > 15),
        text_columns=3,
        narrow=tuple(_short_list(sizing, strategy, ranked) for strategy in sizing.without_battery),
    )


def _short_list(sizing: Sizing, strategy: str, ranked: list[Option]) -> Table:
    """For a terminal: a strategy's best options, and any other that is recommended."""
    unit, picks = sizing.site.currency, sizing.picks
    options = [option for option in ranked if option.strategy == strategy]
    rows = [
        [
            "x" if option.dropped else "*" * (option in picks),
            *map(figure, (option.power_kw, option.energy_kwh, option.saving_per_year)),
            fine_percent(option.curtailment_reduction),
            *map(figure, (option.cycles_per_year, option.npv)),
        ]
        for place, option in enumerate(options)
        if place < SHORT_LIST or option in picks
    ]
    title = f"{strategy}: {len(rows)} of {len(options)}, by value (* chosen, x dropped)"
    return Table(title, ["", "kW", "kWh", f"{unit} a year", "Avoided", "Cycles", f"NPV, {unit}"], rows)


def _sensitivity_table(sizing: Sizing) -> Table:
    unit = sizing.site.currency
    headers = ["Battery", "Strategy", *["Reserve use, α"] * bool(sizing.draws), f"Saving a year, {unit}"]
    rows = [
        [
            row.option.name,
            row.option.strategy,
            *([f"{row.alpha:g}"] if row.alpha else []),
            *map(figure, [row.saving_per_year, *row.npv]),
        ]
        for row in sizing.sensitivity
    ]
    return Table(
        "If the assumptions are wrong",
        headers + [f"NPV at {rate(each)}, {unit}" for each in sizing.discount_rates],
        rows,
        "A higher α means that more of the reserve is called on." if sizing.draws else "",
        text_columns=2,
    )


def _rates_table(sizing: Sizing) -> Table:
    rows = [
        [rate(each), option.name, option.strategy, figure(npv)]
        for each, (option, npv) in zip(sizing.discount_rates, sizing.best_by_rate, strict=True)
    ]
    headers = ["Discount rate", "Battery", "Strategy", f"NPV, {sizing.site.currency}"]
    return Table("The highest value at each discount rate", headers, rows, text_columns=3)
