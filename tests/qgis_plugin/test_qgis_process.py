"""The built zip, run by `qgis_process` on the demo's roads."""

import re
import shutil
import signal
from contextlib import suppress
from pathlib import Path

import pytest

from rcep_geo.stored.read import read_contents

pytestmark = pytest.mark.slow
CITY = ("NETWORK=roads.shp", "ZONES=zones.shp")


def processes_with(word):
    found = []
    for file in Path("/proc").glob("[0-9]*/cmdline"):
        with suppress(OSError):
            found += [file.parent.name] * (word.encode() in file.read_bytes())
    return found


@pytest.mark.exhaustive
def test_prepare_then_plan_gives_the_demos_plan(qgis, demo, tmp_path):
    network, plan = tmp_path / "network.gpkg", tmp_path / "plan.gpkg"
    flags = ("DEMAND_SCALE=1.25", "SPEED_FIELD=maxspeed", f"OUTPUT={network}")
    code, log = qgis.run("run", "rcep_geo:prepare", "--", *CITY, *flags)
    assert code == 0, log
    assert re.search(r"WARNING:.*a gravity model estimates", log)
    flags = ("BUDGET=10M", "NO_COMPARE=true", f"OUTPUT={plan}")
    code, log = qgis.run("run", "rcep_geo:plan", "--", f"NETWORK={network}|layername=arcs", *flags)
    assert code == 0, log
    cost = float(re.search(r"WORST_CASE_COST:\s+(\S+)", log)[1])
    assert cost == pytest.approx(demo[1]["plans"]["robust"]["worst_case"]["cost"], rel=2e-4)
    assert read_contents(plan).summary["network"] == demo[1]["network"]


def test_any_layer_of_a_plan_gives_its_report(qgis, demo, tmp_path):
    plan = shutil.copy(demo[0], tmp_path)  # QGIS may touch a file that it opens.
    flags = (f"PLAN={plan}|layername=zones", "TITLE=Ring road", f"OUTPUT={tmp_path}/plan.html")
    code, log = qgis.run("run", "rcep_geo:report", "--", *flags)
    assert code == 0, log
    assert "Ring road</h1>" in (tmp_path / "plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((*CITY, "BUDGET=lots"), "--budget cannot be 'lots'"),
        ((*CITY, "BUDGET=1M", "PLACE=Coquimbo"), "Give the roads in exactly one way"),
    ],
)
def test_bad_input_gets_our_message_and_no_traceback(qgis, tmp_path, flags, message):
    code, log = qgis.run("run", "rcep_geo:plan", "--", *flags, f"OUTPUT={tmp_path}/plan.gpkg")
    assert code != 0
    assert message in log
    assert "Traceback" not in log
    assert not list(tmp_path.iterdir())


def test_the_setting_overrides_the_engine(qgis, tmp_path):
    settings = tmp_path / "QGIS/QGIS3/profiles/default/QGIS/QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text(
        "[PythonPlugins]\nrcep_geo_qgis=true\n"
        f"[Processing]\nConfiguration\\RCEP_GEO_ENGINE={tmp_path}/gone\n"
    )
    flags = (*CITY, f"OUTPUT={tmp_path}/network.gpkg")
    code, log = qgis.run("run", "rcep_geo:prepare", "--", *flags, XDG_DATA_HOME=str(tmp_path))
    assert code != 0
    assert re.search(r"Cannot start .*/gone.*run: rcep-geo qgis-plugin", log)


def test_a_cancel_leaves_no_process_and_no_file(qgis, tmp_path):
    output = tmp_path / "plan.gpkg"
    flags = ("BUDGET=10M", "DEMAND_SCALE=2", "WHOLE_LANES=true", f"OUTPUT={output}")
    with qgis.start("run", "rcep_geo:plan", "--", *CITY, *flags) as process:
        assert any("Finding the robust plan" in line for line in process.stdout)
        assert processes_with(f"--output={output}")
        process.send_signal(signal.SIGINT)
        log = process.stdout.read()
    assert process.returncode != 0
    assert "Cancelled." in log
    assert not processes_with(f"--output={output}")
    assert not list(tmp_path.iterdir())
