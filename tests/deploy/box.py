"""A site box under a scratch folder."""

import configparser
import os
import subprocess
import sys
import zipfile
from pathlib import Path

PROJECT = Path(__file__).parents[2]
DEPLOY = PROJECT / "deploy"

SITE = """
format = 1
name = "{name}"
kind = "grid"
timezone = "UTC"
control = {{ strategy = "curtailment" }}
grid = {{ export_limit_kw = 1000 }}
wind = {{ rated_kw = 1200 }}

[devices]
meter = {{ role = "meter", address = "{folder}/absent-meter" }}
wind = {{ role = "wind", address = "{folder}/absent-wind" }}
"""

# It notes each call. With the site file named Refuses the controller does not start; with Crashes it
# starts, and is another process at each look.
SYSTEMCTL = """#!/bin/sh
folder=$(dirname "$0")
echo "$*" >>"$folder/calls"
case "$*" in
    "restart bessctl.service") ! grep -q Refuses "$folder/root/etc/bessctl/site.toml" ;;
    show*) if grep -q Crashes "$folder/root/etc/bessctl/site.toml"; then echo $$; else echo 42; fi ;;
esac
"""


def service(unit):
    parser = configparser.ConfigParser(strict=False, interpolation=None)
    parser.read(DEPLOY / unit)
    return parser["Service"]


def write_wheel(folder, name, release, files, entry_points=""):
    stem = f"{name.replace('-', '_')}-{release}"
    files = files | {
        f"{stem}.dist-info/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {release}\n",
        f"{stem}.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        f"{stem}.dist-info/entry_points.txt": entry_points,
        f"{stem}.dist-info/RECORD": "",
    }
    with zipfile.ZipFile(folder / f"{stem}-py3-none-any.whl", "w") as wheel:
        for path, text in files.items():
            wheel.writestr(path, text)


class Box:
    def __init__(self, folder):
        self.folder, self.root = folder, folder / "root"
        self.data, self.site = self.root / "var/lib/bessctl", self.root / "etc/bessctl/site.toml"
        (folder / "systemctl").write_text(SYSTEMCTL)
        (folder / "systemctl").chmod(0o755)
        (folder / "calls").touch()

    def site_file(self, name, more=""):
        path = self.folder / f"{name} site.toml"
        path.write_text(SITE.format(name=name, folder=self.folder) + more)
        return path

    def install(self, *arguments, script=DEPLOY / "install.sh"):
        always = ["--root", self.root, "--python", sys.executable, "--settle", "0"]
        environment = os.environ | {"SYSTEMCTL": str(self.folder / "systemctl")}
        return subprocess.run(
            [script, *always, *arguments], capture_output=True, text=True, env=environment, timeout=300
        )

    def release(self, link="current"):
        return (self.root / "opt/bessctl" / link).resolve(strict=True)

    def releases(self):
        return set((self.root / "opt/bessctl/releases").iterdir())

    def calls(self):
        return (self.folder / "calls").read_text().splitlines()
