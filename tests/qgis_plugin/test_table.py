import ast
import csv
import re
import sys
from pathlib import Path

import pytest

from rcep_geo.options.base import flag_of
from rcep_geo.options.commands import options_of
from rcep_geo.output import companions
from rcep_geo.qgis_plugin.commands import COMMANDS
from rcep_geo.qgis_plugin.engine import HERE

each_command = pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)


@each_command
def test_every_option_has_a_parameter(command):
    flags = {row.flag.partition("=")[0] for row in command.rows} - {""}
    options = {flag_of(option.name) for option in options_of(command.name)}
    assert flags == options - {"--output", "--overwrite"}
    assert len({row.name for row in command.rows}) == len(command.rows)
    assert (HERE / "help" / f"{command.name}.html").is_file()


@each_command
def test_saved_models_find_their_parameters_and_choices(command):
    rows = {row.name: row for row in command.rows}
    with Path(__file__).with_name("released_parameters.csv").open(encoding="utf-8") as file:
        released = [old for old in csv.DictReader(file) if command.name in old["commands"].split()]
    assert released
    for old in released:
        row, choices = rows[old["name"]], tuple(old["choices"].split())
        assert (row.flag, row.kind) == (old["flag"], old["kind"])
        assert row.of[: len(choices)] == choices, "Add a new choice at the end."


@each_command
def test_rare_options_are_under_advanced(command):
    """QGIS puts a folder to write at the foot of the dialog, whatever its flags."""
    everyday = {flag_of(own.name) for own in options_of(command.name) if "everyday" in own.marks}
    shown = [row for row in command.rows if not row.advanced and row.kind != "export"]
    assert {row.flag.partition("=")[0] for row in shown} - {""} <= everyday


def test_a_label_states_the_default_that_applies():
    labels = {(own.name, row.name): row.label for own in COMMANDS for row in own.rows}
    assert labels["plan", "UNSERVED_PENALTY"].endswith("(default 60)")
    assert labels["evaluate", "UNSERVED_PENALTY"].endswith("(else the plan's)")
    assert labels["evaluate", "GAP"].endswith("(default 0.0001)")


def test_every_file_beside_a_result_is_an_output():
    texts = (value for value in vars(companions).values() if isinstance(value, str))
    endings = {text for text in texts if re.fullmatch(r"_\w+\.\w+", text)}
    assert {ending for command in COMMANDS for *_, ending in command.files} == endings


@pytest.mark.parametrize("path", sorted(HERE.glob("*.py")), ids=lambda path: path.name)
def test_the_plugin_needs_only_qgis_and_python_3_7(path):
    tree = ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 7))
    imported = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported |= {alias.name.split(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            imported.add(node.module.split(".")[0])
    assert imported <= {*sys.stdlib_module_names, "qgis", "processing"}
