"""What a search found, in words, tables and plots."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from controller.wording import counted, figure, listed
from sim_hw.explore.search import Result
from sim_hw.explore.subject import Subject
from sim_hw.hil.plots import charts_of, in_words
from sim_hw.hil.scenario import Scenario
from sim_hw.studies.reports.findings import Chart, Findings, Table

OUTCOMES = {
    "passed": "passed",
    "failed": "failed",
    "unavoidable": "unavoidable harm",
    "excused": "other harm",
}
MEANINGS = {
    "no-harm": "The plant came to harm, and would not have with the controller's commands standing still.",
    "promise": "A blow that the reserve rule covers did harm while the reserve was shown as held.",
    "rescue": "One blow did harm that a plain answer, later than the controller can give it, avoids.",
    "recovery": "The site was not back to normal in time after its last fault.",
    "calm": "With no fault there was an alarm, hunting, a swing in frequency or a start that was undone.",
    "export-limit": "Export stayed over the limit for longer than the park needs to answer.",
    "guard": "The controller's own guard had to overrule a decision.",
    "crash": "The controller or the simulation raised an error that no fault had put there.",
}
APART = {
    "unavoidable": (
        "Harm that the plant could not avoid",
        "From where the plant stood, an operator who sees everything and acts at once suffers harm too."
        " The cure is in the site: more reserve or a larger battery, and for the trip of its only genset,"
        " island.min_online = 2 or a grid-forming battery.",
    ),
    "excused": (
        "Other harm that is not the controller's doing",
        "Held commands do no better and no promise covers it, though an instant operator avoids it.",
    ),
}
MOST_ROWS = 200


def findings_of(
    subjects: Sequence[Subject], results: list[Result], files: Mapping[int, Path], brief: bool = False
) -> Findings:
    """`brief` is for a terminal, where the failures must stay in sight."""
    by_outcome = {name: [result for result in results if result["outcome"] == name] for name in OUTCOMES}
    failures = sorted(by_outcome["failed"], key=lambda failure: "repeats" not in failure)
    parts: list[Table | Chart] = [_sites(subjects, results)]
    if failures:
        parts.append(_failures(subjects, failures, files))
    for failure in failures:
        if "curves" in failure:
            title = f"{subjects[failure['subject']].name}, seed {failure['seed']}: {failure['property']}"
            caption = f"{failure['detail'][0].upper()}{failure['detail'][1:]}."
            scenario = Scenario.model_validate(failure["scenario"])
            parts += charts_of(title, caption, scenario, failure["curves"], failure.get("twin_curves"))
    for outcome, (title, caption) in APART.items():
        if by_outcome[outcome] and not (brief and outcome == "excused"):
            parts.append(_apart(title, caption, subjects, by_outcome[outcome], 10 if brief else MOST_ROWS))
    if not brief:
        parts.append(_tried(results))
    failed = Counter(failure["property"] for failure in failures)
    seeds = (
        f"seeds {results[0]['seed']} to {results[-1]['seed']}"
        if results[1:]
        else f"seed {results[0]['seed']}"
    )
    minutes = figure(sum(result["simulated_s"] for result in results) / 60)
    return Findings(
        f"Search for harm: {listed([subject.site.name for subject in subjects])}",
        f"{counted(len(results), 'run')} on {seeds}, {minutes} min of simulated time",
        _answer(len(results), failed, len(by_outcome["unavoidable"]), len(by_outcome["excused"])),
        [
            f"Seed {failure['seed']} failed in the search, but its scenario passes over sockets."
            for failure in failures
            if failure.get("repeats") is False
        ],
        parts,
        [
            *(f"{name}: {MEANINGS[name]}" for name in failed),
            "Harm is shed load, a genset tripped by its protection, or a blackout.",
            "The draws favour edges and faults, so these counts are no rates of failure in service.",
        ],
    )


def _answer(runs: int, failed: Counter[str], unavoidable: int, excused: int) -> list[str]:
    answer = [f"The controller failed in none of {counted(runs, 'run')}."]
    if failed:
        kinds = listed([f"{name} in {count}" for name, count in failed.most_common()])
        answer = [f"The controller failed in {failed.total():,} of {counted(runs, 'run')}: {kinds}."]
        answer.append("Each failure is a scenario file, which bessctl hil runs again.")
    if unavoidable:
        answer.append(f"In {counted(unavoidable, 'run')} the plant came to harm that it could not avoid.")
    if excused:
        answer.append(
            f"In {counted(excused, 'run')} it came to other harm that was not the controller's doing."
        )
    return answer


def _sites(subjects: Sequence[Subject], results: list[Result]) -> Table:
    rows = []
    for place, subject in enumerate(subjects):
        counts = Counter(result["outcome"] for result in results if result["subject"] == place)
        rows.append(
            [subject.name, *(figure(n) for n in (counts.total(), *(counts[name] for name in OUTCOMES)))]
        )
    return Table("Runs", ["site", "runs", *OUTCOMES.values()], rows)


def _failures(subjects: Sequence[Subject], failures: list[Result], files: Mapping[int, Path]) -> Table:
    rows = [
        [
            str(each["seed"]),
            subjects[each["subject"]].name,
            each["property"],
            each["kind"],
            str(files[each["seed"]]),
        ]
        for each in failures[:MOST_ROWS]
    ]
    caption = "Those that were shrunk come first, and are plotted below."
    headers = ["seed", "site", "property", "what happened", "scenario"]
    return Table(_of("Failures", len(rows), len(failures)), headers, rows, caption, text_columns=5)


def _apart(title: str, caption: str, subjects: Sequence[Subject], results: list[Result], most: int) -> Table:
    """The simplest first, as they say the most about the plant."""
    rows = []
    for result in sorted(results, key=lambda result: len(result["scenario"].get("event", ())))[:most]:
        scenario = Scenario.model_validate(result["scenario"])
        start = ", ".join(f"{name} {value:,.12g}" for name, value in scenario.start.given().items())
        online = [
            name for key, names in scenario.set.items() if key.endswith(".online_at_start") for name in names
        ]
        start += f", {' '.join(online)} online" * bool(online)
        events = "; ".join(map(in_words, scenario.event)) or "none"
        rows.append([str(result["seed"]), subjects[result["subject"]].name, result["detail"], events, start])
    headers = ["seed", "site", "harm", "events", "start"]
    return Table(_of(title, len(rows), len(results)), headers, rows, caption, text_columns=5)


def _of(title: str, shown: int, count: int) -> str:
    return title if shown == count else f"{title}: {shown} of {count:,}"


def _tried(results: list[Result]) -> Table:
    counts: dict[str, Counter[str]] = {}
    for result in results:
        differences = [
            f"plant: {key.split('.')[1]}" for key in result["differences"] if key != "simulation.seed"
        ]
        for name in {*result["tags"], f"strategy: {result['strategy']}", *differences}:
            counts.setdefault(name, Counter())[result["outcome"]] += 1
    rows = [
        [name, *(figure(n) for n in (count.total(), *(count[outcome] for outcome in OUTCOMES)))]
        for name, count in sorted(counts.items(), key=lambda item: (":" in item[0], item[0]))
    ]
    return Table("What was tried", ["drawn", "runs", *OUTCOMES.values()], rows, "A run has several of these.")
