"""Say when a run's solves must stop, and on how many cores they run."""

from __future__ import annotations

import os
import time

import numpy as np

from rcep_geo.core.progress import ProgressListener
from rcep_geo.options import Options
from rcep_geo.solve.problem import Control


def make_control(options: Options, watch: ProgressListener) -> Control:
    """Say when to stop. The time limit runs from now."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return Control(
        gap=options.gap,
        deadline=time.monotonic() + (options.time_limit or np.inf),
        threads=options.threads or cores or 1,
        interrupt=watch.interrupt,
        progress=watch.gap,
    )
