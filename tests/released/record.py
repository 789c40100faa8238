"""Records what a release stores: `python record.py CHECKOUT VERSION FOLDER`, with a checkout of that release.

Each sample is a site file, the data folder that `run` left beside `sim-hw`, and what the release's own
commands then printed. It takes about a minute.
"""

import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

# Just before a ten-minute period ends, so that the forecaster's past gets a row.
START = datetime(2024, 3, 1, 11, 59, 30, tzinfo=UTC)
RUN_S = 60
CLOCK = Path(__file__).with_name("clock.py")
READINGS = {
    "status": [],
    "logs": [],
    "alarms": [],
    "order": [],
    "report": [],
    "explain": ["--at", "2024-03-01T12:00:20"],
    "replay": [],
}
# The example, changes to its text, the devices that the controller cannot reach, and the order.
SAMPLES = {
    "island": (
        "small-island",
        {
            '"priority-reserve"': '"optimal"',
            "min_up_s = 60": "min_up_s = 3600",
            "start_s = 30": "start_s = 20",
        },
        ("B3", "G4"),
        ("--keep-on", "G3"),
    ),
    "wind-farm": (
        "wind-farm",
        {
            '"economic"': '"optimal"',
            "[devices]": '[feeds]\nprices = "prices"\nforecasts = "forecasts"\n\n[devices]',
        },
        ("B4", "B5"),
        ("--export-limit", "30000"),
    ),
}


def record(checkout, environment, folder, example, changes, unreachable, order):
    text = (checkout / "config" / "sites" / f"{example}.toml").read_text()
    for old, new in {**changes, "../series/": "", "127.0.0.1": "127.0.10.1"}.items():
        text = text.replace(old, new)
    folder.mkdir()
    (folder / "site.toml").write_text(text)
    shutil.copy(checkout / "config" / "series" / f"{example.replace('-', '_')}_day.csv", folder)
    feeds = (
        {"prices": ("price_per_mwh", 40, 3), "forecasts": ("wind_kw", 20000, 500)}
        if "[feeds]" in text
        else {}
    )
    for feed, (column, first, rise) in feeds.items():
        rows = [f"2024-03-{1 + n // 24:02}T{n % 24:02}:00Z,{first + rise * (n % 24)}\n" for n in range(48)]
        (folder / feed).mkdir()
        (folder / feed / "march.csv").write_text(f"time,{column}\n{''.join(rows)}")
    bessctl = [sys.executable, CLOCK, str(START.timestamp() - time.time())]
    where = {"cwd": folder, "env": environment, "text": True}

    def printed(*arguments):
        command = [*bessctl, *arguments, "--data-dir", "data"]
        return subprocess.run(command, stdout=subprocess.PIPE, **where).stdout

    elsewhere = [
        f"--set=devices.{name}.address=127.0.10.2:{15900 + ord(name[1]) + ord(name[0])}"
        for name in unreachable
    ]
    with subprocess.Popen(
        [*bessctl, "sim-hw", "site.toml", *elsewhere], stdout=subprocess.PIPE, **where
    ) as plant:
        plant.stdout.readline()
        with subprocess.Popen([*bessctl, "run", "site.toml", "--data-dir", "data"], **where) as controller:
            time.sleep(RUN_S / 4)
            printed("order", *order, "--for", "7d", "--by", "control room")
            printed("alarms", "--ack", "1", "--by", "control room")
            time.sleep(RUN_S * 3 / 4)
            controller.terminate()
        plant.terminate()
    for feed in feeds:  # Only the cache knows them now.
        (folder / feed / "march.csv").unlink()
    outputs = {
        name: {"text": printed(name, *arguments), "json": json.loads(printed(name, *arguments, "--json"))}
        for name, arguments in READINGS.items()
        if name != "logs"
    }
    outputs["logs"] = {"text": printed("logs"), "json": printed("logs", "--json")}
    (folder / "printed.json").write_text(json.dumps(outputs, indent=1, ensure_ascii=False))


def pack(path, members):
    def anonymous(member):
        return member.replace(uid=0, gid=0, uname="", gname="", mtime=int(START.timestamp()), deep=False)

    with tarfile.open(path, "w:xz") as archive:
        for name, source in members.items():
            archive.add(source, name, filter=anonymous)


def main(checkout, version, out):
    out.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor() as pool:
        scratch = Path(name)
        # The history names the release by its installed metadata.
        metadata = scratch / f"bessctl-{version}.dist-info"
        metadata.mkdir()
        (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: bessctl\nVersion: {version}\n")
        (metadata / "entry_points.txt").write_text("[bessctl.commands]\nsim_hw = sim_hw.cli:COMMANDS\n")
        environment = os.environ | {"PYTHONPATH": f"{scratch}:{checkout}", "COLUMNS": "200"}
        list(pool.map(lambda kind: record(checkout, environment, scratch / kind, *SAMPLES[kind]), SAMPLES))
        for kind in SAMPLES:
            pack(out / f"{kind}.tar.xz", {kind: scratch / kind})
    folders = {"sites": "config/sites", "scenarios": "config/scenarios", "profiles": "drivers/profiles"}
    pack(out / "files.tar.xz", {name: checkout / folder for name, folder in folders.items()})


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), sys.argv[2], Path(sys.argv[3]))
