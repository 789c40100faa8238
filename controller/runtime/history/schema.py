"""The history's tables. Rows are in the order of recording, which the wall clock may not be.

`tape_s` counts the seconds recorded since the file was made. Age is measured on it.
"""

import sqlite3

FILE_NAME = "history.db"

# The tables of summaries, and the seconds in each row.
FINE, COARSE = "fine", "coarse"
STEPS_S = {FINE: 10, COARSE: 900}

# Means over a row's time, as far as they were known.
MEANS = (
    "load_kw",
    "wind_kw",
    "wind_available_kw",
    "pv_kw",
    "pv_available_kw",
    "genset_kw",
    "battery_kw",
    "export_kw",
    "dump_kw",
    "soc",
    "reserve_needed_kw",
    "reserve_held_kw",
    "frequency_hz",
    "price_per_mwh",
    "wind_speed_ms",
    "reserve_order_kw",
    "export_limit_kw",
)

# Among a row's totals, followed by the places of the gensets online: their hours with the reserve held.
SECURE_HOURS = "secure_hours "

_SUMMARY = """
    CREATE TABLE {0} (
        id INTEGER PRIMARY KEY, run INTEGER, tape_s REAL, time_s REAL, first_s REAL, seconds REAL,
        superseded INTEGER DEFAULT 0, totals TEXT,
        load_kw REAL, wind_kw REAL, wind_available_kw REAL, pv_kw REAL, pv_available_kw REAL, genset_kw REAL,
        battery_kw REAL, export_kw REAL, dump_kw REAL, soc REAL, reserve_needed_kw REAL, reserve_held_kw REAL,
        frequency_hz REAL, price_per_mwh REAL, wind_speed_ms REAL, reserve_order_kw REAL, export_limit_kw REAL
    );
    CREATE INDEX {0}_time ON {0} (time_s);
"""

# Entry N takes a file from version N to N + 1. A released entry is never edited: append another.
MIGRATIONS = (
    f"""
    CREATE TABLE runs (
        id INTEGER PRIMARY KEY, release TEXT, shadow INTEGER, cycle_s REAL, site BLOB, layout BLOB
    );
    CREATE TABLE plans (id INTEGER PRIMARY KEY, plan BLOB);
    CREATE TABLE blocks (
        id INTEGER PRIMARY KEY, run INTEGER, tape_s REAL, first_s REAL, last_s REAL, plan INTEGER, cycles BLOB
    );
    CREATE INDEX blocks_time ON blocks (first_s, last_s, run);
    CREATE TABLE events (
        id INTEGER PRIMARY KEY, tape_s REAL, utc_s REAL, severity TEXT, code TEXT, subject TEXT, text TEXT,
        folded TEXT
    );
    {_SUMMARY.format(FINE)}
    {_SUMMARY.format(COARSE)}
    """,
)


class NewerFormatError(Exception):
    """A later release wrote the file."""


def version_of(database: sqlite3.Connection) -> int:
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > len(MIGRATIONS):
        raise NewerFormatError(f"its format, {version}, is newer than this release's, {len(MIGRATIONS)}")
    return version


def migrate(database: sqlite3.Connection) -> None:
    """Each step is one transaction, so a power cut leaves a whole version."""
    for version in range(version_of(database), len(MIGRATIONS)):
        database.executescript(f"BEGIN; {MIGRATIONS[version]} PRAGMA user_version = {version + 1}; COMMIT;")
