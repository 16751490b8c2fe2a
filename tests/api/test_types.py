import re
import subprocess
import sys
from pathlib import Path

import pytest

import rcep_geo

ROOT = Path(__file__).parents[2]
PROGRAM = """\
import rcep_geo

network: rcep_geo.Network = rcep_geo.read_network("roads.shp", snap_m=2)
demand: rcep_geo.Demand = rcep_geo.read_demand("trips.csv", zones="zones.shp", demand_scale=2)
prepared: rcep_geo.Prepared = rcep_geo.prepare(network, demand, output="network.gpkg")
plan = rcep_geo.plan(prepared, budget="5M", strict=True, congestion="bpr", progress=print)
rcep_geo.evaluate(plan, budget=1e6, times=rcep_geo.Budgeted(2), samples=10)
rcep_geo.sweep(network, demand, budget=[0, "1M"], gamma=[1, 2], demand_scale=[1, 1.1])
rcep_geo.plan(network, demand, budget=1e6, demand_scael=2)  # wrong
rcep_geo.plan(network, demand, congestion="brp")  # wrong
rcep_geo.plan(network, demand, gamma=[1, 2])  # wrong
rcep_geo.prepare(network, demand, whole_lanes=True)  # wrong
rcep_geo.evaluate(plan, sampels=10)  # wrong
rcep_geo.sweep(network, demand, gama=[1, 2])  # wrong
rcep_geo.read_network("roads.shp", snap=2)  # wrong
rcep_geo.read_demand("trips.csv", trip_field="cars")  # wrong
rcep_geo.plann(network)  # wrong
"""


@pytest.mark.exhaustive
def test_mypy_reports_the_wrong_calls_and_no_others(tmp_path):
    (program := tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", program]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    wrong = {row for row, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}
    assert set(map(int, re.findall(r"program\.py:(\d+): error", printed))) == wrong, printed
    assert 'Unexpected keyword argument "demand_scael" for "plan"' in printed


def test_importing_the_package_loads_no_library():
    code = "import sys, rcep_geo; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "rcep_geo" in loaded
    assert not {"numpy", "pandas", "pydantic"} & set(loaded)


def test_each_public_name_has_its_module():
    assert list(rcep_geo._MODULES) == rcep_geo.__all__
    with pytest.raises(AttributeError, match="plann"):
        rcep_geo.plann  # noqa: B018
