from pathlib import Path
from typing import Literal

import generate
import pytest

from rcep_geo.options import STUDY_GROUPS, Options, marked
from rcep_geo.options.base import Group, option
from rcep_geo.options.commands import COMMANDS
from rcep_geo.options.definition import list_options
from rcep_geo.options.sweep import AXES


@pytest.mark.parametrize("file", generate.FILES)
def test_the_generated_files_are_up_to_date(file):
    is_current = (generate.ROOT / file).read_text(encoding="utf-8") == generate.FILES[file]()
    assert is_current, "Run: python tests/support/generate.py"


def test_declarations_name_only_options_and_commands_that_exist():
    options = list_options(*STUDY_GROUPS)
    assert sorted(["network", *(own.name for own in options)]) == sorted(Options.model_fields)
    for own in options:
        assert set(own.traits.needs) <= Options.model_fields.keys(), own.name
        assert {*own.traits.unused_by, *own.traits.label_in} <= COMMANDS.keys(), own.name


def test_marks_come_from_the_field_or_its_group():
    assert {"budget", "rank", "driving_side"} <= set(marked("inherited"))
    assert not {"output", "samples", "demand_scale"} & set(marked("inherited"))
    assert AXES[-1] == "budget"


class Tolls(Group):
    """Tolls."""

    tolls: Path | None = option(None, "Tolls by road", marks=("takes_table",))
    toll_factor: float = option(1.5, "Multiply all tolls", gt=0)
    toll_shift: int = option(0, "Add to each toll")
    toll_unit: Literal["km", "trip"] = option("trip", "What a toll is for")
    free_at_night: bool = option(False, "Charge nothing at night")


@pytest.mark.parametrize(
    ("name", "metavar", "keyword", "parameter"),
    [
        ("tolls", "FILE", "FilePath | pd.DataFrame | None", {"kind": "layer", "of": ("any",)}),
        ("toll_factor", "X", "float", {"label": "Multiply all tolls (default 1.5)"}),
        ("toll_shift", "N", "int", {"kind": "integer", "signed": True}),
        ("toll_unit", "km|trip", 'Literal["km", "trip"]', {"of": ("km", "trip")}),
        ("free_at_night", "NAME", "bool", {"name": "FREE_AT_NIGHT", "kind": "switch"}),
    ],
)
def test_a_type_a_default_and_a_meaning_are_enough(name, metavar, keyword, parameter):
    own = next(own for own in list_options(Tolls) if own.name == name)
    assert (own.metavar, generate.keyword_type(own, "plan")) == (metavar, keyword)
    row = generate.describe_parameter(own, own.traits.parameters[0], "plan")
    assert parameter.items() <= row.items()
