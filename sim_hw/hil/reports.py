"""What a run of scenarios leaves behind: JUnit for CI, and a trace and a log of each failure."""

import csv
import re
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from controller.runtime.log import log_line
from sim_hw.hil.judge import Check, Record
from sim_hw.hil.plots import Curves


class Result(NamedTuple):
    name: str
    description: str
    checks: list[Check]
    seconds: float
    trace: Path | None
    curves: Curves | None = None  # for a report

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)


def write_record(folder: Path, name: str, record: Record) -> Path:
    """NAME.csv holds every quantity at every tick, and NAME.log the controller's log."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name}.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*record.columns, "mode"])
        columns = [(np.round(values, 4) + 0.0).tolist() for values in record.columns.values()]
        writer.writerows(zip(*columns, record.modes, strict=True))
    lines = [f"{at_s:7.1f} s  {log_line(event, record.site.zone)}\n" for at_s, event in record.events]
    path.with_suffix(".log").write_text("".join(lines), encoding="utf-8")
    return path


def write_junit(path: Path, results: list[Result]) -> None:
    failures = sum(not result.passed for result in results)
    counts = {"tests": str(len(results)), "failures": str(failures), "errors": "0"}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name="bessctl hil")
    for result in results:
        case = ElementTree.SubElement(
            suite, "testcase", classname="hil", name=_legal(result.name), time=f"{result.seconds:.2f}"
        )
        if failed := [check for check in result.checks if not check.passed]:
            failure = ElementTree.SubElement(case, "failure", message=_legal(failed[0].name))
            lines = [f"{check.name}: {check.detail}" for check in failed]
            failure.text = _legal("\n".join([*lines, f"trace: {result.trace}"]))
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _legal(text: str) -> str:
    """XML cannot hold most control characters, even escaped."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "?", text)
