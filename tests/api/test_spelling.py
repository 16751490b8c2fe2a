import pytest

import rcep_geo
from rcep_geo.cli import main
from rcep_geo.options.spelling import respell

RESPELT = {
    "Doubled (--demand-scale).": "Doubled (demand_scale).",
    "--congestion bpr leaves none": 'congestion="bpr" leaves none',
    "Leave out --strict, or give --no-strict.": "Leave out strict=True, or give strict=False.",
    "(--no-compare) or --compare": "(no_compare=True) or no_compare=False",
    "Choose another with -o.": "Choose another with output.",
    "such as -o out/plan.gpkg.": 'such as output="out/plan.gpkg".',
    "such as --budget 50M.": 'such as budget="50M".',
    "--demand-band 2.5 makes": "demand_band=2.5 makes",
    "with --crs, such as --crs EPSG:32633.": 'with crs, such as crs="EPSG:32633".',
    "--place 'São Paulo' is": 'place="São Paulo" is',
    "Give --speed-unit kph or mph": 'Give speed_unit="kph" or "mph"',
    "Give --length-unit m|km|mi, or --crs.": 'Give length_unit="m" or "km" or "mi", or crs.',
    "--time-unit has no": "time_unit has no",
    "no roads in --bbox -3,55,-2,56.": 'no roads in bbox="-3,55,-2,56".',
    "--field a=A --field b=B.": 'field={"a": "A", "b": "B"}.',
    "with --field time=.": 'with field={"time": ""}.',
    "Give --field lanes= one of": 'Give field={"lanes": ...} one of',
    "like --code 'class.main road=primary'.": 'like code={"class.main road": "primary"}.',
    "--set-default primary.lanes=2": 'set_default={"primary.lanes": 2}',
    "See rcep-geo plan --help. Give --zones.": "See rcep-geo plan --help. Give zones.",
}


@pytest.mark.parametrize(("flags", "keywords"), RESPELT.items())
def test_a_flag_becomes_its_keyword(flags, keywords):
    assert respell(flags) == keywords
    assert respell(keywords) == keywords


@pytest.mark.parametrize(
    "text",
    [
        "north--zones.csv, data/--zones and --zones.csv",
        "Main Street -- east, --unknown, --strictly, Jack-o Lane, -ok",
        "The field 'cars --strict only' is text.",
        "Make one first: rcep-geo plan city.gpkg --budget 50M -o plan.gpkg",
    ],
)
def test_other_text_stays(text):
    assert respell(text) == text


@pytest.mark.slow
def test_notes_and_logs_name_keywords(crossing, caplog):
    plan = rcep_geo.plan(*crossing, budget=10, demand_scale=2, seed=3)
    assert any("(demand_scale)" in line for line in plan.assumptions)
    assert any("(demand_scale)" in line for line in plan.summary["warnings"])
    assert "(demand_scale)" in caplog.text
    assert "--" not in " ".join([*plan.assumptions, *plan.summary["warnings"], caplog.text])


@pytest.mark.slow
def test_a_sweep_names_keywords(crossing, caplog):
    sweep = rcep_geo.sweep(*crossing, budget=[0, 10])
    assert "(demand_scale)" in str(sweep.summary)
    assert "--" not in f"{sweep.summary} {sweep.runs.to_dict()} {sweep.assumptions} {caplog.text}"


def test_a_method_names_its_own_arguments(crossing, tmp_path):
    (path := tmp_path / "taken.gpkg").touch()
    with pytest.raises(rcep_geo.InputError, match=r"overwrite=True, or .* with path\."):
        rcep_geo.prepare(*crossing).to_geopackage(path)


@pytest.mark.slow
def test_the_command_line_keeps_its_flags_after_a_call_has_failed(crossing, tmp_path, capsys):
    with pytest.raises(rcep_geo.InputError, match="demand_scale cannot be -1"):
        rcep_geo.read_demand(crossing[1], demand_scale=-1)
    arcs, trips, output = (str(tmp_path / name) for name in ("a.csv", "t.csv", "plan.gpkg"))
    crossing[0].to_csv(arcs, index=False)
    crossing[1].to_csv(trips, index=False)
    assert main(["plan", arcs, "--demand", trips, "--budget", "10", "-o", output, "--json"]) == 0
    assert "(--demand-scale)" in capsys.readouterr().out
