"""What the first run compiles, and what it says meanwhile."""

import subprocess
import sys

import numba
import pytest

from rcep_geo.cli.progress import Progress

UNCOMPILED = """
import gc, numba
from rcep_geo.solve.warm_up import warm_up
warm_up()
kernels = [own for own in gc.get_objects() if isinstance(own, numba.core.dispatcher.Dispatcher)]
kernels = [own for own in kernels if "rcep_geo" in own.__module__ and "nogil" in own.targetoptions]
print(len(kernels) > 10, [own.__name__ for own in kernels if not own.signatures])
"""


@pytest.mark.slow
def test_warming_up_leaves_no_kernel_to_compile():
    said = subprocess.check_output([sys.executable, "-c", UNCOMPILED], text=True)
    assert said.strip() == "True []"


def test_compiling_is_told_once_in_a_stage(capsys):
    with Progress() as progress:
        progress.stage("Reading")
        numba.njit(lambda: 1)()
        numba.njit(lambda: 2)()
    assert capsys.readouterr().err.splitlines() == [
        "Reading",
        "Reading: compiling the solver, which only the first run does",
    ]
