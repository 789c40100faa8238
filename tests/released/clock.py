"""Runs `bessctl` with its wall clock moved: `python clock.py SECONDS ARGUMENT...`.

Orders and feeds expire, so a sample means something only near the time of its recording.
"""

import runpy
import sys
import time

if __name__ == "__main__":
    shift_s, real = float(sys.argv.pop(1)), time.time
    time.time = lambda: real() + shift_s
    runpy.run_module("controller.cli", run_name="__main__")
