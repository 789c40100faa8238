"""Plans in a child process under a hard deadline, so that no solver can delay a cycle."""

import asyncio
import contextlib
import os
import pickle
import subprocess
import sys
import threading

from controller.control.plan import Plan
from controller.planning.request import PlanRequest

CHILD = (sys.executable, "-P", "-m", "controller.runtime.planner_child")


class PlannerError(Exception):
    """No plan came. The message says why."""


class PlannerProcess:
    def __init__(self, deadline_s: float) -> None:
        self.deadline_s = deadline_s
        self.command: tuple[str, ...] = CHILD
        self._child: subprocess.Popen[bytes] | None = None

    async def plan(self, request: PlanRequest) -> Plan | None:
        """One call at a time. A cancelled one takes its child with it, so no later call gets its answer."""
        try:
            return await asyncio.to_thread(self._exchange, self._living_child(), request)
        except asyncio.CancelledError:
            self.close()
            raise

    def close(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            child.kill()
            child.wait()
            for pipe in (child.stdin, child.stdout):
                with contextlib.suppress(OSError):
                    assert pipe is not None
                    pipe.close()

    def _living_child(self) -> subprocess.Popen[bytes]:
        if self._child is None or self._child.poll() is not None:
            self.close()
            # The child must not speak to systemd or hear Ctrl-C, and leaves a core to the loop.
            environment = {key: value for key, value in os.environ.items() if key != "NOTIFY_SOCKET"}
            environment.setdefault("OPENBLAS_NUM_THREADS", "1")
            self._child = subprocess.Popen(
                self.command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, process_group=0
            )
        return self._child

    def _exchange(self, child: subprocess.Popen[bytes], request: PlanRequest) -> Plan | None:
        assert child.stdin is not None and child.stdout is not None
        # Killing the child is what ends a blocked write or read.
        overdue = threading.Timer(self.deadline_s, child.kill)
        overdue.start()
        try:
            pickle.dump(request, child.stdin)
            child.stdin.flush()
            answer: Plan | str | None = pickle.load(child.stdout)
        except (OSError, ValueError, EOFError, pickle.UnpicklingError):
            child.kill()
            child.wait()
            overdue.join(0.2)
            late = not overdue.is_alive()
            raise PlannerError(
                f"no plan within {self.deadline_s:g} s" if late else "the planner died"
            ) from None
        finally:
            overdue.cancel()
        if isinstance(answer, str):
            raise PlannerError(answer)
        return answer
