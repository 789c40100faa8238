"""Which battery of a catalogue, and does it pay?"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from controller.series.series import Floats
from controller.site.model import Site
from sim_hw.studies.catalogue import Offer, battery_name
from sim_hw.studies.catalogue_years import catalogue_years
from sim_hw.studies.draws import Draws
from sim_hw.studies.spread import spread_of
from sim_hw.studies.sweep import Sweep
from sim_hw.studies.totals import UNSERVED_TOLERANCE_MWH, Totals, mean_totals, worth_per_stored_mwh
from sim_hw.studies.typical_year import Stretch
from sim_hw.studies.value import break_even_investment, value_of

ALPHAS = (2.99, 2.25, 1.85)
RATE_STEP = 0.02
SHEDS_LOAD = "leaves load unserved"


class Option(NamedTuple):
    """One battery under one strategy. Figures are a year's, and means over the draws."""

    power_kw: float
    energy_kwh: float
    strategy: str
    investment: float
    saving_per_year: float
    curtailment_reduction: float
    cycles_per_year: float
    npv: float
    payback_years: float | None
    discounted_payback_years: float | None
    break_even_investment: float
    saving_from_starting_charge: float  # an estimate
    curtailment_avoided_mwh: float
    unserved_mwh: float
    reserve_short_hours: float
    npv_p05: float
    npv_p95: float
    share_of_draws_that_pay: float
    dropped: str | None  # why it cannot be recommended
    saving_spread: float | None = None  # how far other weather would move the saving, nine times in ten
    saving_on_imports: float = 0.0  # these three are parts of the saving
    saving_on_demand: float = 0.0
    heat_value_gained: float = 0.0
    imported_mwh: float = 0.0
    diesel_off_hours: float = 0.0

    @property
    def name(self) -> str:
        return battery_name(self.power_kw, self.energy_kwh)


class Sensitivity(NamedTuple):
    option: Option
    alpha: float | None
    saving_per_year: float
    npv: list[float]  # at each of the study's discount rates


@dataclass(frozen=True)
class Sizing:
    site: Site
    draws: Draws | None
    without_battery: dict[str, Totals]  # by strategy
    options: list[Option]
    highest_npv: Option | None  # these two pay, or are None
    most_curtailment_avoided: Option | None
    nearest_to_paying: Option | None  # only if none pays
    discount_rates: list[float]
    best_by_rate: list[tuple[Option, float]]  # with its value at that rate
    sensitivity: list[Sensitivity]

    @property
    def picks(self) -> dict[Option, str]:
        """Each chosen option, with the first reason for it."""
        picks: dict[Option, str] = {}
        for option, reason in (
            (self.highest_npv, "highest value"),
            (self.most_curtailment_avoided, "most curtailment avoided"),
            (self.nearest_to_paying, "nearest to paying"),
        ):
            if option:
                picks.setdefault(option, reason)
        return picks

    def as_json(self) -> dict[str, Any]:
        picks = ("highest_npv", "most_curtailment_avoided", "nearest_to_paying")
        return {
            "options": [option._asdict() for option in self.options],
            "recommended": {name: (pick := getattr(self, name)) and pick._asdict() for name in picks},
            "without_battery": {name: totals._asdict() for name, totals in self.without_battery.items()},
            "draws": self.draws and self.draws._asdict(),
            "max_cycles_per_year": cycle_limit(self.site),
            "discount_rates": self.discount_rates,
            "best_by_discount_rate": [_name(option) | {"npv": npv} for option, npv in self.best_by_rate],
            "sensitivity": [
                _name(row.option)
                | {"alpha": row.alpha, "saving_per_year": row.saving_per_year, "npv": row.npv}
                for row in self.sensitivity
            ],
        }


def _name(option: Option) -> dict[str, Any]:
    return {"power_kw": option.power_kw, "energy_kwh": option.energy_kwh, "strategy": option.strategy}


def cycle_limit(site: Site) -> float | None:
    warranty = site.battery.warranty if site.battery else None
    return site.economics.max_cycles_per_year or (warranty.cycles / warranty.years if warranty else None)


def size(
    site: Site,
    stretches: list[Stretch],
    offers: list[Offer],
    strategies: list[str],
    draws: Draws | None,
    sweep: Sweep,
    step_s: float | None = None,
) -> Sizing:
    """Without `draws`, the priority planners take the series' own `reserve_use`."""
    years = catalogue_years(
        site, stretches, [(strategy, offers, draws) for strategy in strategies], sweep, step_s
    )
    worth = float(np.mean([worth_per_stored_mwh(site, series) for series, _ in stretches]))
    options = [
        _option(site, offer, strategy, year[0], totals, worth)
        for strategy, year in zip(strategies, years, strict=True)
        for offer, totals in zip(offers, year[1:], strict=True)
    ]
    allowed = sorted((option for option in options if not option.dropped), key=lambda option: -option.npv)
    paying = [option for option in allowed if option.npv > 0]
    richest = paying[0] if paying else None
    greenest = max(paying, key=lambda option: round(option.curtailment_avoided_mwh, 3), default=None)
    nearest = allowed[0] if allowed and not paying else None
    rate = site.economics.discount_rate
    rates = [round(rate + step, 9) for step in (-RATE_STEP, 0, RATE_STEP) if rate + step >= 0]
    best_by_rate = [
        max(
            ((o, _npv(site, o.investment, o.saving_per_year, rate)) for o in allowed),
            key=lambda pair: pair[1],
        )
        for rate in (rates if allowed else [])
    ]
    picks = [option for option in dict.fromkeys([richest, greenest, nearest]) if option]
    savings = _savings_by_alpha(
        site, stretches, picks, dict(zip(options, offers * len(years), strict=True)), draws, sweep
    )
    return Sizing(
        site,
        draws,
        {name: mean_totals(year[0]) for name, year in zip(strategies, years, strict=True)},
        options,
        richest,
        greenest,
        nearest,
        rates,
        best_by_rate,
        [
            Sensitivity(
                option, alpha, saving, [_npv(site, option.investment, saving, rate) for rate in rates]
            )
            for option, by_alpha in savings.items()
            for alpha, saving in by_alpha.items()
        ],
    )


def _npv(site: Site, investment: float, saving_per_year: float, rate: float) -> float:
    return value_of(
        site.economics.model_copy(update={"discount_rate": rate}), investment, saving_per_year
    ).npv


def _savings_by_alpha(
    site: Site,
    stretches: list[Stretch],
    picks: list[Option],
    offer_of: dict[Option, Offer],
    draws: Draws | None,
    sweep: Sweep,
) -> dict[Option, dict[float | None, float]]:
    savings: dict[Option, dict[float | None, float]] = {}
    runs = []
    for option in picks:
        if draws is None:
            savings[option] = {None: option.saving_per_year}
            continue
        alphas = sorted({draws.alpha, *ALPHAS}, reverse=True)
        savings[option] = dict.fromkeys(alphas, option.saving_per_year)
        runs += [(option, draws._replace(alpha=alpha)) for alpha in alphas if alpha != draws.alpha]
    years = catalogue_years(site, stretches, [(o.strategy, [offer_of[o]], other) for o, other in runs], sweep)
    for (option, other), (without, with_it) in zip(runs, years, strict=True):
        savings[option][other.alpha] = mean_totals(without - with_it).net_cost
    return savings


def _option(
    site: Site, offer: Offer, strategy: str, without: Floats, with_it: Floats, worth_per_mwh: float
) -> Option:
    """The totals are by draw, and each draw is the same with the battery and without."""
    before, after = mean_totals(without), mean_totals(with_it)
    saving, avoided_mwh = before.net_cost - after.net_cost, before.curtailed_mwh - after.curtailed_mwh
    savings = (without - with_it)[:, Totals._fields.index("net_cost")]
    npvs = np.array([value_of(site.economics, offer.price, one).npv for one in savings.tolist()])
    cycles, limit = after.charged_mwh * 1000 / offer.energy_kwh, cycle_limit(site)
    dropped = None
    if limit is not None and cycles > limit:
        dropped = f"over {limit:g} cycles a year"
    elif after.unserved_mwh > UNSERVED_TOLERANCE_MWH:
        dropped = SHEDS_LOAD  # which would pass for fuel saved
    return Option(
        offer.power_kw,
        offer.energy_kwh,
        strategy,
        offer.price,
        saving,
        avoided_mwh / before.curtailed_mwh if before.curtailed_mwh > 1e-6 else 0.0,
        cycles,
        *value_of(site.economics, offer.price, saving),
        break_even_investment(site.economics, saving),
        after.spent_mwh * worth_per_mwh,
        avoided_mwh,
        after.unserved_mwh,
        after.reserve_short_hours,
        float(np.quantile(npvs, 0.05)),
        float(np.quantile(npvs, 0.95)),
        float((npvs > 0).mean()),
        dropped,
        spread_of((without - with_it)[0, len(Totals._fields) :].tolist()),
        before.import_cost - after.import_cost,
        before.demand_cost - after.demand_cost,
        after.heat_value - before.heat_value,
        after.imported_mwh,
        after.diesel_off_hours,
    )
