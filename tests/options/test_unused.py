import re

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from note_codes import noted

import rcep_geo
from rcep_geo.options import NetworkOptions, marked
from rcep_geo.readers.roads import READERS
from rcep_geo.workflow.request import read_request

ARCS = pd.DataFrame(
    {"from_node": ["a"], "to_node": ["b"], "capacity_vph": 900, "time_min": 2, "cost_per_vph": 1}
).assign(max_added_vph=900)
TRIPS = pd.DataFrame({"origin": ["a"], "destination": ["b"], "trips": 100})
LINES = gpd.GeoDataFrame(
    {"highway": ["primary"]},
    geometry=[shapely.LineString([(500_000, 5_000_000), (501_000, 5_000_000)])],
    crs=32633,
)


def warnings_of(command, source=ARCS, demand=TRIPS, **keywords):
    return read_request(source, demand, keywords, command=command).study.notes.warnings


@pytest.mark.parametrize(
    ("command", "keywords", "words"),
    [
        ("prepare", {"whole_lanes": True}, "prepare does not use --whole-lanes, but only stores"),
        ("prepare", {"seed": 3}, "prepare does not use --seed."),
        ("sweep", {"budget": 1, "rank": 3}, "sweep does not use --rank."),
        ("plan", {"budget": 1, "seed": 3}, "--seed without --samples or --sensitivity."),
        ("plan", {"budget": 1, "jobs_field": "J"}, "--jobs-field without --zones."),
        ("prepare", {"rules_crs": "EPSG:2154"}, "--rules-crs without --candidates or --protect."),
        ("prepare", {"lowest_class": "primary"}, "--lowest-class on an arc table"),
        ("plan", {"budget": 1, "no_compare": True, "growth": 0.02}, "--growth, since --no-compare"),
        ("sweep", {"budget": 1, "equilibrium": False, "years": 9}, "since --no-equilibrium"),
        ("plan", {"budget": 1, "no_compare": True, "value_of_time": 9}, "--value-of-time, since"),
        ("plan", {"budget": 1, "peaks": "total"}, "--peaks, since"),
        ("plan", {"budget": 1, "congestion": "bpr", "strict": True}, "--strict, since"),
        ("prepare", {"peak_share": 0.1}, "--peak-share, since"),
        ("prepare", {"connectors": 2}, "--connectors, since"),
        ("prepare", {"max_zones": 20}, "no effect from --max-zones"),
    ],
)
def test_an_option_that_cannot_be_used_gets_one_warning(command, keywords, words):
    (warning,) = warnings_of(command, **keywords)
    assert words in warning


@pytest.mark.parametrize(
    ("command", "keywords"),
    [
        ("prepare", {"whole_lanes": False, "snap_m": 0.5}),
        ("prepare", {"trips_field": "trips"}),
        ("plan", {"budget": 1, "seed": 3, "samples": 2}),
        ("evaluate", {"currency": "EUR"}),
        ("plan", {"budget": 1, "no_compare": True, "equilibrium": True, "growth": 0.02}),
        ("plan", {"budget": 1, "no_compare": True, "rank": 1, "value_of_time": 9}),
    ],
)
def test_options_that_are_used_or_at_their_defaults_get_none(command, keywords):
    assert warnings_of(command, **keywords) == []


def test_a_study_file_may_hold_the_options_of_other_commands(tmp_path):
    ARCS.to_csv(tmp_path / "arcs.csv", index=False)
    (tmp_path / "study.toml").write_text('network = "arcs.csv"\nbudget = "5M"\nrank = 3')
    assert warnings_of("prepare", tmp_path / "study.toml") == []


def test_what_prepare_cannot_use_still_reaches_a_later_plan():
    prepared = rcep_geo.prepare(ARCS, TRIPS, unserved_penalty=7)
    request = read_request(prepared._contents, None, {"budget": 1})
    assert request.options.unserved_penalty == 7
    assert not noted(request.study, "only_stored")


def test_only_options_of_this_run_are_called_idle_on_a_stored_study():
    stored = rcep_geo.prepare(ARCS, TRIPS, growth=0.02, peak_share=0.1)._contents
    quick = {"budget": 1, "no_compare": True}
    assert not noted(read_request(stored, None, dict(quick)).study, "no_effect")
    (warning,) = noted(read_request(stored, None, quick | {"peak_share": 0.2}).study, "no_effect")
    assert "--peak-share" in warning


def test_trips_that_are_read_already_cannot_be_read_in_another_way():
    demand = rcep_geo.read_demand(TRIPS, trips_field="trips")
    assert warnings_of("prepare", demand=demand, trips_field="trips") == []
    (warning,) = warnings_of("prepare", demand=demand, trips_field="cars")
    assert "--trips-field to read_demand" in warning


@pytest.mark.slow
def test_a_road_option_is_used_or_not_according_to_the_source(tmp_path):
    def idle(source, **options):
        return noted(rcep_geo.read_network(source, **options), "no_effect")

    LINES.to_file(tmp_path / "roads.gpkg", layer="roads")
    assert idle(tmp_path / "roads.gpkg", layer="roads", snap_m=2, price_factor=2) == []
    (warning,) = idle(LINES, layer="roads", snap_m=2, time_unit="h")
    assert re.findall(r"--[\w-]+", warning) == ["--layer", "--time-unit"]


def test_readers_name_real_options_and_each_option_has_a_reader():
    every = set(NetworkOptions.model_fields)
    used = {name for reader in READERS if set(reader.uses) != every for name in reader.uses}
    assert {*used, *marked("pricing"), "layer", "no_junctions"} == every, (
        "List it in rcep_geo/readers/roads.py"
    )
