"""Bidding zones by the names that markets and people give them."""

from controller.series.headers import name_and_unit, plain
from controller.series.source import Source, first_few, quoted

# A zone's code, its other names, and the time zone of a site that lies in it.
_ZONES = {
    "PT": ("Portugal", "10YPT-REN------W", "Europe/Lisbon"),
    "ES": ("Spain", "España", "10YES-REE------0", "Europe/Madrid"),
    "DE-LU": (
        "DE",
        "Germany",
        "Germany/Luxembourg",
        "Deutschland",
        "Deutschland/Luxemburg",
        "10Y1001A1001A82H",
        "Europe/Berlin",
    ),
    "AT": ("Austria", "Österreich", "10YAT-APG------L", "Europe/Vienna"),
    "BE": ("Belgium", "Belgien", "10YBE----------2", "Europe/Brussels"),
    "CH": ("Switzerland", "Schweiz", "10YCH-SWISSGRIDZ", "Europe/Zurich"),
    "CZ": ("Czech Republic", "Czechia", "Tschechien", "10YCZ-CEPS-----N", "Europe/Prague"),
    "DK1": ("Denmark 1", "Dänemark 1", "10YDK-1--------W"),
    "DK2": ("Denmark 2", "Dänemark 2", "10YDK-2--------M"),
    "FI": ("Finland", "10YFI-1--------U", "Europe/Helsinki"),
    "FR": ("France", "Frankreich", "10YFR-RTE------C", "Europe/Paris"),
    "HU": ("Hungary", "Ungarn", "10YHU-MAVIR----U", "Europe/Budapest"),
    "IT-North": ("Northern Italy", "Italien (Nord)", "10Y1001A1001A73I"),
    "NL": ("Netherlands", "Niederlande", "10YNL----------L", "Europe/Amsterdam"),
    "NO2": ("Norway 2", "Norwegen 2", "10YNO-2--------T"),
    "PL": ("Poland", "Polen", "10YPL-AREA-----S", "Europe/Warsaw"),
    "SE4": ("Sweden 4", "Schweden 4", "10Y1001A1001A47J"),
    "SI": ("Slovenia", "Slowenien", "10YSI-ELES-----O", "Europe/Ljubljana"),
}
_CODES = {plain(name): code for code, names in _ZONES.items() for name in (code, *names)}


def zone_code(name: str) -> str:
    """A name that is not in the table stands for itself."""
    name = name.strip()[4:] if name.strip().upper().startswith("BZN|") else name.strip()
    return _CODES.get(plain(name), name)


def chosen_zone(source: Source, zones: list[str]) -> str:
    """The zone that the user named, or else the one that the site lies in, or else the only one."""
    choices = f"it holds {first_few(zones, 20)}"
    # Each zone is a column of prices, so it may be mapped like one.
    mapped = zone_code(name_and_unit(source.settings.columns.get("price_per_mwh", ""))[0])
    if wanted := source.settings.price_zone or (mapped if mapped in (*zones, *_ZONES) else None):
        for zone in zones:
            if plain(zone) == plain(zone_code(wanted)) or not zone:
                return zone
        raise source.error(
            f"no prices for the zone {quoted(wanted)}; {choices}; fetch that zone, or pick one"
        )
    home = zone_code(source.site_zone.key if source.site_zone else source.settings.timezone or "")
    way = source.option("price_zone", zones[0])
    if home in zones:
        return home
    if len(zones) > 1 and source.table:
        raise source.error(f"{choices}; pick the site's zone, as in {way}")
    if len(zones) > 1:
        source.warn(f"{choices}; showing {zones[0]}; pick another with {source.option('price_zone', 'ZONE')}")
    elif zones[0] and source.table == "feeds":
        # Files arrive unattended, and the next could be for yet another zone.
        raise source.error(f"these are the prices of {zones[0]}; if that is the site's zone, set {way}")
    elif zones[0] and source.table and home in _ZONES:
        source.warn(f"these are the prices of {zones[0]}, but the site seems to be in {home}; {way} confirms")
    return zones[0]
