"""Before the last genset stops, each park is held a little below its power, to see that a limit works."""

from controller.control.diesel_off.records import LimitTest
from controller.control.snapshot import Snapshot, Source
from controller.control.timers import has_lasted, since
from controller.site.model import Site
from controller.site.plant import Park

# Shares of the park's rating: how far it is held back, and how near it must come.
STEP_SHARE = 0.05
NEAR_SHARE = 0.015
# Turbines may be unable to go below this share. A park that gives less, and less than this share of the
# load, can do no harm yet.
TESTABLE_SHARE = 0.35
HARMLESS_SHARE = 0.8
HOLDS_S = 2.0
RETRY_S = 120.0
VALID_S = 86400.0


def tested(site: Site, was: tuple[LimitTest, ...], snapshot: Snapshot) -> tuple[LimitTest, ...]:
    """The wind's and the PV's, brought up to this cycle."""
    return tuple(
        [
            _tested(site, park, test, source, snapshot) if park and source else LimitTest()
            for park, source, test in zip(
                (site.wind, site.pv), (snapshot.wind, snapshot.pv), was or (LimitTest(),) * 2, strict=True
            )
        ]
    )


def unproven(site: Site, tests: tuple[LimitTest, ...], snapshot: Snapshot) -> str | None:
    """The role of a park that could be tested, and has not passed."""
    for role, park, source, test in zip(
        ("wind", "pv"), (site.wind, site.pv), (snapshot.wind, snapshot.pv), tests, strict=False
    ):
        is_due = park and source and (test.cap_kw is not None or _is_testable(site, park, source, snapshot))
        if is_due and test.passed_s is None:
            return role
    return None


def _is_testable(site: Site, park: Park, source: Source, snapshot: Snapshot) -> bool:
    """A cycle that outlasts the park's response never sees it on its way."""
    if site.control.cycle_s >= park.response_s or snapshot.load_kw is None or snapshot.is_shadow:
        return False
    least_kw = min(TESTABLE_SHARE * park.rated_kw, HARMLESS_SHARE * snapshot.load_kw)
    return source.power_kw > max(least_kw, 2 * STEP_SHARE * park.rated_kw)


def _tested(site: Site, park: Park, was: LimitTest, source: Source, snapshot: Snapshot) -> LimitTest:
    now_s, near_kw = snapshot.monotonic_s, NEAR_SHARE * park.rated_kw
    if was.cap_kw is None:
        is_due = was.began_s is None or now_s - was.began_s > (RETRY_S if was.passed_s is None else VALID_S)
        if is_due and _is_testable(site, park, source, snapshot):
            return LimitTest(source.power_kw - STEP_SHARE * park.rated_kw, now_s)
        return was
    # A lull would bring it down too.
    holds = source.power_kw < was.cap_kw + near_kw < source.available_kw - near_kw
    holds_since_s = since(was.holds_since_s, holds, now_s)
    if has_lasted(holds_since_s, HOLDS_S, now_s):
        return LimitTest(None, was.began_s, None, now_s)
    if snapshot.load_kw is None or has_lasted(was.began_s, 2 * park.response_s, now_s):
        return LimitTest(None, was.began_s)
    return was._replace(holds_since_s=holds_since_s)
