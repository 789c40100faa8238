"""The planner's process: one pickled request in, one pickled plan or error message out, until input ends."""

import os
import pickle
import sys

from controller.planning.rolling import make_plan


def main() -> None:
    os.nice(10)
    # A solver that prints must not garble the answers.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    while True:
        try:
            request = pickle.load(sys.stdin.buffer)
        except (EOFError, pickle.UnpicklingError):
            return
        try:
            answer: object = make_plan(request)
        except Exception as error:
            answer = f"the planner raised {error!r}"
        try:
            pickle.dump(answer, answers)
            answers.flush()
        except BrokenPipeError:
            os._exit(0)


if __name__ == "__main__":
    main()
