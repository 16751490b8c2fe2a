import json
import re
import shutil
from pathlib import Path

import pyogrio
import pytest
from command import run
from manual import ROOT, list_blocks, list_commands, read

from rcep_geo.qgis_plugin.commands import COMMANDS

NUMBER = r"-?\d[\d,]*(?:\.\d+)?"


@pytest.fixture
def clone(tmp_path, monkeypatch):
    for folder in ("data/demo", "examples/counts"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)


def assert_is_on_screen(quoted, screen):
    """The words must be the same. Plans within the gap differ a little, so figures may too."""
    quoted, screen = (" ".join(text.replace("─", "").split()) for text in (quoted, screen))
    found = re.search(f"({NUMBER})".join(map(re.escape, re.split(NUMBER, quoted))), screen)
    assert found, f"The tutorial quotes:\n{quoted}\nThe screen has:\n{screen}"
    figures = (found.groups(), re.findall(NUMBER, quoted))
    shown, expected = ([float(text.replace(",", "")) for text in own] for own in figures)
    assert shown == pytest.approx(expected, rel=0.15)


@pytest.mark.slow
@pytest.mark.usefixtures("clone")
def test_the_tutorials_commands_print_what_it_quotes():
    page, screen = read(ROOT / "docs/tutorial.md"), ""
    for block in list_blocks(page, "sh", "text"):
        if commands := list_commands([block.replace("\\\n", " ")]):
            result = run(*commands[0])
            assert result.code == 0, result.err
            screen = result.out
        else:
            assert_is_on_screen(block, screen)
    built = pyogrio.read_dataframe("city.gpkg", layer="programme").query("is_built")
    (safe,) = built.query("bcr_low >= 1")["name"]
    assert safe.startswith("Avenida Islón")
    runs = pyogrio.read_dataframe("budgets.gpkg", layer="run_programmes")
    assert set(runs.query("run == 2")["name"]) == set(built["name"])
    assert "What is left out" in read(Path("city.html"))


@pytest.mark.slow
@pytest.mark.usefixtures("clone")
def test_the_notebook_runs(monkeypatch):
    monkeypatch.chdir("examples")
    scope = {}
    for cell in json.loads(read(ROOT / "examples/tutorial.ipynb"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), scope)
    assert scope["plan"].projects["spend"].sum() == pytest.approx(10e6, rel=1e-3)
    assert Path("notebook.gpkg").is_file()
    usual = {"robust": 20 * 10 + 80 * 12, "deterministic": 80 * 10 + 20 * 12}
    bad = {"robust": 20 * 20 + 80 * 16, "deterministic": 80 * 20 + 20 * 16}
    assert scope["costs"]["nominal"] == pytest.approx(usual, rel=1e-3)
    assert scope["costs"]["worst_case"] == pytest.approx(bad, rel=1e-3)


def test_the_tutorial_in_qgis_names_real_dialogs_and_fields():
    page = read(ROOT / "docs/tutorial-qgis.md")
    assert set(re.findall(r"[Oo]pen \*([^*]+)\*", page)) <= {own.title for own in COMMANDS}
    rows = {re.sub(r" \(.*\)$", "", row.label): row for own in COMMANDS[:2] for row in own.rows}
    fields = re.findall(r"^\| \*([^*]+)\*(, under \*Advanced)?", page, re.M)
    assert len(fields) > 10
    for label, is_advanced in fields:
        if label not in {own.product for own in COMMANDS}:
            assert rows[label].advanced == bool(is_advanced), label
