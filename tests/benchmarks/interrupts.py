"""How long Ctrl-C would wait, at the worst moment of each stage of one command.

    python tests/benchmarks/interrupts.py demo --whole-lanes

Python answers a signal only between its own steps, so a timer's signals show the longest wait for
an answer. The solver then goes on until its next check, so the longest time between those follows.
"""

import signal
import sys
import tempfile
import threading
import time
from collections import defaultdict

from measure import peak_mb

from rcep_geo.cli import main
from rcep_geo.cli.progress import Progress
from rcep_geo.solve.problem import Control

TICK_S = 0.05


class Waits:
    def __init__(self):
        self.stage, self.longest = "Starting", defaultdict(lambda: {"answer": 0.0, "check": 0.0})
        self._last = {}

    def note(self, kind):
        """Count the time since this thread last did the same in this stage."""
        thread, now = threading.current_thread(), time.perf_counter()
        key = kind, self.stage, thread
        if kind == "check" and thread is not threading.main_thread():  # It only waits for others.
            self._last.pop((kind, self.stage, threading.main_thread()), None)
        longest = self.longest[self.stage]
        longest[kind] = max(longest[kind], now - self._last.get(key, now))
        self._last[key] = now

    def watch(self):
        show_stage, stopped = Progress.stage, Control.stopped

        def begin_stage(progress, name):
            self.note("answer")
            self.stage = name
            self.note("answer")
            show_stage(progress, name)

        def check(control):
            self.note("check")
            return stopped(control)

        Progress.stage, Control.stopped = begin_stage, check
        signal.signal(signal.SIGALRM, lambda *_: self.note("answer"))
        signal.setitimer(signal.ITIMER_REAL, TICK_S, TICK_S)


if __name__ == "__main__":
    waits = Waits()
    waits.watch()
    with tempfile.TemporaryDirectory() as folder:
        main([*sys.argv[1:], "-o", f"{folder}/plan.gpkg"])
    signal.setitimer(signal.ITIMER_REAL, 0)
    print(f"The peak memory was {peak_mb():,.0f} MB.")
    print("| Stage | Seconds to an answer | Between the solver's checks |\n|---|---|---|")
    for stage, longest in waits.longest.items():
        print(f"| {stage} | {longest['answer']:.2f} | {longest['check']:.2f} |")
