"""A renamed or copied GeoPackage never shows another file's plan, and can be repaired."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from small_plan import small_plan
from system_python import in_system_python

from rcep_geo.cli import main
from rcep_geo.errors import InputError
from rcep_geo.output.geopackage.write import write_geopackage
from rcep_geo.output.qgis.renaming import repair_projects, write_path_pattern
from rcep_geo.qgis_plugin.stored import read_map
from rcep_geo.schema import RECORD_TABLE


@pytest.mark.parametrize(
    ("path", "is_own"),
    [
        ("geopackage:/a/São #2.gpkg?projectName=map", True),
        ("geopackage:C:/a/S%C3%A3o%20%232.gpkg?projectName=map", True),
        ("geopackage:\\\\server\\share\\São #2.gpkg?projectName=map", True),
        ("/a/saved elsewhere.qgz", True),
        ("geopackage:/a/workspace.gpkg?projectName=mine", True),
        ("geopackage:/a/São #2 - Copy.gpkg?projectName=map", False),
        ("geopackage:/a/Old São #2.gpkg?projectName=map", False),
    ],
)
def test_a_project_knows_its_file_however_the_path_is_spelt(path, is_own):
    assert bool(re.search(write_path_pattern("São #2.gpkg"), path)) == is_own


@pytest.mark.slow
def test_the_command_repairs_once(tmp_path, capsys):
    path = write_geopackage(small_plan(), tmp_path / "old.gpkg").rename(tmp_path / "R&D.gpkg")
    for expected in (True, False):
        assert main(["repair", str(path), "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["repaired"] == expected
    assert not re.search(r"old\\?\.gpkg", read_map(path))
    assert "<datasource>./R&amp;D.gpkg|layername=arcs|" in read_map(path)
    assert main(["repair", str(tmp_path / "missing.gpkg")]) == 2


@pytest.mark.slow
def test_a_later_format_is_not_repaired(tmp_path):
    path = write_geopackage(small_plan(), tmp_path / "old.gpkg").rename(tmp_path / "new.gpkg")
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(f"UPDATE {RECORD_TABLE} SET value = '99' WHERE key = 'format_version'")
    before = path.read_bytes()
    with pytest.raises(InputError, match="format version 99"):
        repair_projects(path)
    assert path.read_bytes() == before


@pytest.mark.slow
def test_qgis_shows_a_file_its_own_plan_or_the_remedy(tmp_path):
    def open_in_qgis(*paths):
        script = Path(__file__).with_name("renamed_in_qgis.py")
        return json.loads(in_system_python("qgis", tmp_path, script, *paths))

    def own(path):
        return {"files": [path.name], "inked": True, "says": ""}

    plan = tmp_path / "saved é.gpkg"
    renamed = write_geopackage(small_plan(), plan).rename(tmp_path / "first.gpkg")
    write_geopackage(small_plan(), plan)
    assert open_in_qgis(plan) == [own(plan)]
    copy = Path(shutil.copy(plan, tmp_path / "copy #2.gpkg"))
    reports = open_in_qgis(renamed, copy)
    assert reports[0]["files"] == []
    assert all("rcep-geo repair" in report["says"] and not report["inked"] for report in reports)
    assert repair_projects(renamed)
    assert repair_projects(copy)
    assert open_in_qgis(renamed, copy) == [own(renamed), own(copy)]
