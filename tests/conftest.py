import gc
import os
from pathlib import Path

import pytest
from command import summary_of

# Python 3.11 would otherwise search all that pandas and Numba hold, many times in each test.
gc.set_threshold(50_000)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "real_data" in item.fixturenames or item.get_closest_marker("exhaustive"):
            item.add_marker("slow")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real public files (`data/`, `reference/`), which is not in the repository."""
    folder = os.environ.get("RCEP_GEO_TEST_DATA")
    if not folder:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("Set RCEP_GEO_TEST_DATA to the folder of real data")
    if not Path(folder).is_dir():
        pytest.fail(f"RCEP_GEO_TEST_DATA names {folder}, which is not a folder")
    return Path(folder).resolve()


@pytest.fixture
def two_roads(tmp_path, monkeypatch):
    """Work in a folder with arcs.csv and trips.csv: 100 trips, a quick road and a slow one."""
    monkeypatch.chdir(tmp_path)
    Path("arcs.csv").write_text(
        "from_node,to_node,name,length_m,lanes,capacity_vph,time_min,time_high_min,cost_per_vph,"
        "max_added_vph\n1,2,[bold]Quick\x1b[31m,1000,1,50,2,3,10,100\n1,2,Slow,2000,1,100,5,6,10,100\n"
    )
    Path("trips.csv").write_text("origin,destination,trips\n1,2,100\n")
    return "arcs.csv", "--demand", "trips.csv"


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's GeoPackage, which no test may change, and its summary."""
    path = tmp_path_factory.mktemp("demo") / "plan.gpkg"
    return path, summary_of("demo", "-o", path)
