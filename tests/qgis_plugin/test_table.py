import ast
import re
import sys
from typing import Literal, get_args, get_origin

import pytest

from rcep_geo.options import marked
from rcep_geo.options.commands import COMMANDS as ENGINE
from rcep_geo.output import companions
from rcep_geo.qgis_plugin.commands import COMMANDS
from rcep_geo.qgis_plugin.engine import HERE

each_command = pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)


def options_of(command):
    return {
        "--" + name.replace("_", "-"): field
        for group in ENGINE[command.name].groups
        for name, field in group.model_fields.items()
    }


@each_command
def test_every_option_has_a_parameter(command):
    flags = {row.flag.partition("=")[0] for row in command.rows} - {""}
    idle = {"--equilibrium"} if command.name == "sweep" else set()
    assert flags == options_of(command).keys() - {"--output", "--overwrite", *idle}, (
        "Give each option a row in rcep_geo/qgis_plugin/table.py"
    )
    assert len({row.name for row in command.rows}) == len(command.rows)
    assert (HERE / "help" / f"{command.name}.html").is_file()


@each_command
def test_choices_switches_and_stated_defaults_are_the_engines(command):
    options = options_of(command)
    for row in (row for row in command.rows if row.flag in options):
        field = options[row.flag]
        literals = [
            get_args(kind)
            for kind in (field.annotation, *get_args(field.annotation))
            if get_origin(kind) is Literal
        ]
        assert [set(values) for values in literals] == [set(row.of)] * (row.kind == "choice"), row
        assert (field.annotation is bool) == (row.kind == "switch"), row
        default = f"{field.default:g}" if isinstance(field.default, float) else str(field.default)
        name = row.flag[2:].replace("-", "_")
        is_stored = command.name == "evaluate" and name in (*marked("inherited"), "demand_band")
        is_blank = field.default is False or field.default in (None, [], {}) or name == "samples"
        expected = [] if is_blank or is_stored else [default]
        assert re.findall(r"\(default (\S+)\)", row.label) == expected, row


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
