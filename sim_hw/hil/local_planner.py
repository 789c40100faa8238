"""Plans made in the simulation's own process, which spares each run the start of an interpreter."""

from controller.control.plan import Plan
from controller.planning.request import PlanRequest
from controller.planning.rolling import make_plan
from controller.runtime.planner_process import CHILD, PlannerError, PlannerProcess


class LocalPlanner(PlannerProcess):
    """For virtual time only, which stands still while a plan is made."""

    async def plan(self, request: PlanRequest) -> Plan | None:
        if self.command != CHILD:  # a scenario has broken the planner
            return await super().plan(request)
        try:
            return make_plan(request)
        except Exception as error:
            raise PlannerError(f"the planner raised {error!r}") from None
