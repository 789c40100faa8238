"""A run of scenarios as a report."""

from controller.wording import counted, listed
from sim_hw.hil.plots import charts_of
from sim_hw.hil.reports import Result
from sim_hw.hil.runner import Rig, Trial
from sim_hw.studies.reports.findings import Chart, Findings, Table

# Of more scenarios than this, only the failures are plotted.
MOST_PLOTTED = 10


def findings_of(trials: list[Trial], results: list[Result]) -> Findings:
    ordered = sorted(zip(trials, results, strict=True), key=lambda pair: pair[1].passed)
    failed = [result.name for result in results if not result.passed]
    rows = [[_word(result.passed), result.name, result.description] for _, result in ordered]
    parts: list[Table | Chart] = [Table("Scenarios", ["", "scenario", "shows that"], rows, text_columns=3)]
    for trial, result in ordered:
        if result.curves and (not result.passed or len(results) <= MOST_PLOTTED):
            title = f"{result.name}: {'passed' if result.passed else 'failed'}"
            parts += charts_of(title, result.description, trial.scenario, result.curves)
    checks = [
        [_word(c.passed), result.name, c.name, c.detail] for _, result in ordered for c in result.checks
    ]
    parts.append(Table("Checks", ["", "scenario", "expected", "found"], checks, text_columns=4))
    answer = [f"{len(results) - len(failed)} of {counted(len(results), 'scenario')} passed."]
    return Findings(
        f"Scenarios: {listed(list(dict.fromkeys(trial.site.name for trial in trials)))}",
        _basis(trials[0].rig),
        [*answer, f"Failed: {listed(failed)}."] if failed else answer,
        [],
        parts,
        [
            "Quantities are the simulated plant's own, not the controller's readings.",
            "Dotted lines mark events.",
        ],
    )


def _word(passed: bool) -> str:
    return "pass" if passed else "FAIL"


def _basis(rig: Rig) -> str:
    who = "Another controller" if rig.external else "bessctl in shadow mode" if rig.shadow else "bessctl"
    pace = "by the clock" if rig.real_time or rig.real or rig.external else "in lock-step"
    real = f", with {listed(rig.real)} reached at the site's address" if rig.real else ""
    return f"{who} against the simulated plant over Modbus, {pace}{real}"
