import io
import json
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import MultiLineString
from small_plan import CRS, X, Y, point, query, small_plan, with_junctions
from system_python import in_system_python

from rcep_geo.output.geopackage import write
from rcep_geo.output.geopackage.write import write_geopackage

STREET = '<script>alert("x")</script> O\'Neil &amp; [% 1 + 1 %] \\'
CURRENCY = "<i>'R$' [% 2 %]\\"
BASE = ["Roads", "Zones", "Summary", "Demand"]
CORRIDOR = "Mill Lane, northbound, from near High Street to node 3"


def with_arcs(contents, **columns):
    return replace(contents, arcs=contents.arcs.assign(**columns))


def full_plan():
    """Roads of 700 veh/h, with every result column."""
    contents = with_arcs(
        small_plan(),
        name=[STREET, STREET, "Mill Lane", "Mill Lane", None, None],
        flow_before_vph=[700.0, 560, 650, 100, 700, 700],
        flow_worst_vph=[840.0, 0, 700, 800, 1050, 700],
        added_deterministic_vph=[100.0, 0, 70, 0, 0, 0],
        shadow_price_min=[0, 0.6, 6, 1e-9, 0, 0],
    )
    zones = contents.zones.assign(unserved_before=[500.0, 60], unserved_after=[150.0, 0])
    contents.notes.credits.append(STREET)
    return replace(contents, zones=zones, currency=CURRENCY)


def with_maps(contents, change):
    contents.notes.problems.clear()
    tables = {name: change(getattr(contents, name)) for name in ("arcs", "nodes", "zones")}
    return replace(contents, **tables)


def two_peaks():
    contents = full_plan()
    flows = contents.arcs[["arc_id", "flow_worst_vph"]]
    peaks = pd.concat([flows.assign(peak="am", flow_worst_vph=1.0), flows.assign(peak="<pm> {0}")])
    return replace(contents, extras={"peak_flows": peaks})


def on_arcs(rows, *, multi=False, **columns):
    arcs = full_plan().arcs.iloc[rows]
    if multi:
        shapes = [MultiLineString([line]) for line in arcs.geometry]
        return gpd.GeoDataFrame(columns, geometry=shapes, crs=CRS)
    return arcs[["arc_id", "name", "length_m", "geometry"]].assign(**columns)


def rules():
    status = ["Committed", None, "forbidden"]
    return {
        "candidates": on_arcs([0, 2, 3], multi=True, project=STREET, status=status, cost=5e5),
        "protected": gpd.GeoDataFrame(
            {"name": [None]}, geometry=[point(500, 200).buffer(90)], crs=CRS
        ),
    }


def everything(rank=(1, 2, np.nan)):
    projects = on_arcs(
        [2, 0, 1],
        multi=True,
        rank=rank,
        name=[CORRIDOR, "Ring, at last", STREET],
        kind=["corridor", "candidate", "corridor"],
        added_lanes=0.5,
        spend=[2e5, 8e5, 1e3],
        hours_saved=[40, np.nan, np.nan],
        is_essential=[False, True, False],
        benefit_per_cost=[2, np.nan, np.nan],
    )
    extras = {
        "projects": projects,
        "equilibrium": on_arcs(
            [0, 1, 2],
            vc_before_nominal=[1.1, 0.5, 0.8],
            vc_after_nominal=0.2,
            vc_before_worst=[1.25, 0.95, np.nan],
            vc_after_worst=[0.8, 0.95, 0.1],
        ),
        "fullness": on_arcs([0, 2], full_before=[1, 0.1], full_after=[0, 0.05]),
    }
    return replace(
        with_arcs(full_plan(), added_vph=[350.0, 1, 70, 0, 0, 0]), extras=extras | rules()
    )


def junctions():
    contents = with_junctions(full_plan())
    approaches = MultiLineString(contents.arcs.geometry[[0, 3]].tolist())
    project = gpd.GeoDataFrame(
        {
            "rank": [1],
            "name": f"Junction of Mill Lane and {STREET}",
            "kind": "junction",
            "spend": 8e5,
        },
        geometry=[approaches],
        crs=CRS,
    )
    arcs = contents.arcs.assign(
        assumed=["lanes:street", "lanes", "speed_kph,lanes:city", "lane_capacity_vph", "", None],
        flow_worst_vph=[840.0, 100, 700, 700, 0, 0],
    )
    return replace(contents, arcs=arcs, extras=contents.extras | {"projects": project})


def emptied(contents):
    return replace(contents, extras={name: table[:0] for name, table in contents.extras.items()})


def sweep():
    roads = on_arcs([0, 1, 2], share_chosen=[0.25, 0.5, 1], mean_added_vph=[900.0, 900, 10])
    runs = pd.DataFrame({"run": [1], "budget": [1e6]})
    return replace(small_plan(results=False), extras={"no_regret": roads, "runs": runs})


def without_geometry(table):
    return gpd.GeoDataFrame(table.drop(columns="geometry"), geometry=[None] * len(table))


def with_queues():
    plan, spots = everything(), [point(100, 0), point(500, 0)]
    queues = {"rank": [1, 2], "name": [CORRIDOR, "Ring"], "wait_min": [12.4, 1.3]}
    return replace(
        plan, extras=plan.extras | {"queues": gpd.GeoDataFrame(queues, geometry=spots, crs=CRS)}
    )


def with_programme():
    plan = everything()
    projects = on_arcs(
        [2, 0, 1],
        multi=True,
        rank=[1, 2, 3],
        name=[CORRIDOR, f"Junction of Ring and {STREET}", "Ring"],
        kind=["corridor", "junction", "corridor"],
        is_built=[True, True, False],
        cost=5e5,
        reason=[None, None, "no money"],
    )
    flows = on_arcs([0, 2], project=CORRIDOR, flow_vph=[50.0, 700])
    found = {"projects": 2, "spent": 1e6, "cases": []}
    return replace(
        plan,
        extras=plan.extras | {"programme": projects, "project_flows": flows},
        summary=plan.summary | {"programme": found},
    )


CASES = {
    "programme": with_programme,
    "full": full_plan,
    "R&D's plan Ñ": small_plan,
    "prepared": lambda: small_plan(results=False),
    "everything": everything,
    "queues": with_queues,
    "unranked": lambda: everything(rank=np.nan),
    "prepared with rules": lambda: replace(small_plan(results=False), extras=rules()),
    "sweep": sweep,
    "idle sweep": lambda: emptied(sweep()),
    "nothing built": lambda: emptied(with_arcs(everything(), added_vph=0.0)),
    "no lanes": lambda: with_arcs(full_plan(), lane_capacity_vph=np.nan, added_lanes=np.nan),
    "no zones": lambda: replace(full_plan(), zones=full_plan().zones[:0]),
    "point zones": lambda: replace(
        full_plan(), zones=full_plan().zones.set_geometry(small_plan().zones.centroid)
    ),
    "no geometry": lambda: with_maps(full_plan(), without_geometry),
    "no crs": lambda: with_maps(full_plan(), lambda t: t.set_crs(None, allow_override=True)),
    "degrees": lambda: with_maps(full_plan(), lambda table: table.to_crs(4326)),
    "two peaks": two_peaks,
    "junctions": junctions,
}


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """What QGIS makes of each case, after its file has been moved."""
    written, moved = tmp_path_factory.mktemp("written"), tmp_path_factory.mktemp("moved")
    paths = [
        shutil.move(write_geopackage(make(), written / f"{name}.gpkg"), moved)
        for name, make in CASES.items()
    ]
    script = Path(__file__).with_name("project_in_qgis.py")
    reports = json.loads(in_system_python("qgis", moved, script, *paths))
    return dict(zip(CASES, reports, strict=True))


def project_of(path):
    [(content,)] = query(path, "SELECT content FROM qgis_projects")
    with zipfile.ZipFile(io.BytesIO(bytes.fromhex(content))) as archive:
        return ElementTree.fromstring(archive.read("map.qgs"))


@pytest.mark.slow
def test_every_source_is_the_file_under_the_name_that_it_landed_with(tmp_path, monkeypatch):
    monkeypatch.setattr(write, "_swap", lambda *_: False)
    landed = write_geopackage(full_plan(), tmp_path / "R&D.gpkg")
    sources = {source.text.split("|")[0] for source in project_of(landed).iter("datasource")}
    assert sources == {"./R&D-2.gpkg"}


def test_control_characters_do_not_break_the_project(tmp_path):
    contents = replace(full_plan(), currency="EUR\x1b")
    contents.notes.credits[:] = ["A\x00 mapper"]
    project = project_of(write_geopackage(contents, tmp_path / "plan.gpkg"))
    assert project.findtext(".//variableValues/value") == "A\ufffd mapper"


@pytest.mark.slow
class TestInQgis:
    @pytest.mark.parametrize("case", CASES)
    def test_each_layer_resolves_and_each_view_draws_or_says_none(self, opened, case):
        for title, layer in opened[case]["layers"].items():
            assert layer["valid"], title
            if title not in ("Turns", "Junctions", *BASE) and "inked" in layer:
                assert layer["inked"] != title.endswith(": none"), title

    def test_the_plan_is_on_top_and_the_other_views_are_off(self, opened):
        layers = opened["full"]["layers"]
        views = [
            "Roads to check first",
            "Bottlenecks before",
            "Bottlenecks after",
            "Unserved trips before",
            "Unserved trips after",
            "Where one more lane saves most",
            "Robust against deterministic",
            "Problems",
        ]
        assert list(layers) == ["Junctions", "Roads to widen", *views, *BASE]
        assert [title for title in layers if not layers[title]["shown"]] == views
        assert [title for title in layers if layers[title]["locked"]] == [*views, "Summary"]

    @pytest.mark.parametrize(
        ("title", "classes"),
        [
            ("Roads to widen", {"1": "¼ to ¾ lane added"}),
            ("Bottlenecks before", {"1": "Full", "2": "75 to 90% full", "3": "Over 90% full"}),
            ("Bottlenecks after", {"1": "75 to 90% full", "3": "Full", "4": "Over capacity"}),
            ("Unserved trips before", {"1": "200 or more trips", "2": "50 to 100 trips"}),
            ("Unserved trips after", {"1": "100 to 200 trips"}),
            (  # 0.6 and 6 minutes for each of 700 vehicles are 7 and 70 hours.
                "Where one more lane saves most",
                {"2": "Under 10 vehicle-hours", "3": "50 or more vehicle-hours"},
            ),
            (
                "Robust against deterministic",
                {"1": "More in this plan", "3": "Only in the deterministic plan"},
            ),
        ],
    )
    def test_features_fall_in_the_classes_worked_out_by_hand(self, opened, title, classes):
        assert opened["full"]["layers"][title]["classes"] == classes

    def test_the_projects_lead_and_only_what_is_read_back_can_be_edited(self, opened):
        layers = opened["everything"]["layers"]
        edited = ["Roads to widen", "Roads", "Candidates", "Protected areas", "Zones"]
        shown = [title for title in layers if layers[title]["shown"]]
        assert shown == ["Junctions", "Projects", *edited, "Summary", "Demand"]
        assert [title for title in layers if not layers[title]["locked"]] == [
            "Junctions",
            *edited,
            "Demand",
        ]

    def test_the_map_opens_on_the_programme_which_a_planner_can_tick(self, opened):
        layers = opened["programme"]["layers"]
        assert list(layers)[1:4] == ["The programme", "Places", "Capacity short"]
        hidden = ("Places", "Capacity short", "Who uses the projects")
        assert not any(layers[title]["shown"] for title in hidden)
        programme = layers["The programme"]
        assert (programme["shown"], programme["locked"]) == (True, False)
        assert programme["tick_boxes"] == ["is_built"]
        assert programme["labels"] == ["1. Mill Lane", f"2. Ring\n× {STREET[:26]}…"]
        assert programme["classes"]["1"] == "To build"
        assert "To build, at a junction" in programme["classes"]["2"]
        assert programme["classes"]["3"] == "Left out"
        assert layers["Places"]["labels"] == ["Mill Lane", "Ring, at last"]

    def test_the_queues_are_named_and_take_the_place_of_one_view(self, opened):
        layers = opened["queues"]["layers"]
        assert set(opened["everything"]["layers"]) - set(layers) == {"Equilibrium before, nominal"}
        queues = layers["Queues today"]
        assert queues["labels"] == ["Mill Lane: 12 min", "Ring: 1.3 min"]
        assert queues["classes"] == {"1": "10 minutes or more", "2": "A wait of under 2 minutes"}

    def test_ranked_projects_are_named_or_else_the_costliest(self, opened):
        layers = opened["everything"]["layers"]
        assert layers["Projects"]["labels"] == ["1. Mill Lane", "2. Ring, at last"]
        assert layers["Projects"]["tips"]["1"] == (
            f"{CORRIDOR} Rank 1 Cost ({CURRENCY}) 200,000 Added lanes 0.50 "
            "Vehicle-hours saved 40 Benefit a year per cost 2"
        )
        assert layers["Projects"]["tips"]["2"].endswith("Essential yes")
        unranked = opened["unranked"]["layers"]["Projects"]
        assert unranked["labels"] == [STREET[:28] + "…", "Mill Lane", "Ring, at last"]
        assert set(unranked["classes"].values()) == {"Costliest (none is ranked)"}

    @pytest.mark.parametrize(
        ("title", "classes"),
        [
            ("Candidates", {"1": "Committed", "2": "Candidate", "3": "Forbidden"}),
            (
                "Equilibrium before, nominal",
                {"1": "Up to 25% over capacity", "3": "75 to 90% of capacity"},
            ),
            ("Equilibrium after, nominal: none", {}),
            (
                "Equilibrium before, worst case",
                {"1": "25% or more over capacity", "2": "90 to 100% of capacity"},
            ),
            (
                "Equilibrium after, worst case",
                {"1": "75 to 90% of capacity", "2": "90 to 100% of capacity"},
            ),
            (
                "How often full, before",
                {"1": "Full on 90% of draws or more", "2": "Full on 10 to 50% of draws"},
            ),
            ("How often full, after", {"2": "Full on under 10% of draws"}),
        ],
    )
    def test_the_optional_layers_are_classed_likewise(self, opened, title, classes):
        assert opened["everything"]["layers"][title]["classes"] == classes

    def test_guessed_lanes_are_graded_by_cost_or_else_by_fullness(self, opened):
        roads = opened["junctions"]["layers"]["Roads to check first"]
        assert roads["classes"] == {"1": "5% or more of the plan's cost", "3": "Not widened, full"}
        assert roads["labels"] == [STREET]

    def test_controls_and_turns_show_only_close_up_and_junction_projects_from_afar(self, opened):
        layers = opened["junctions"]["layers"]
        assert layers["Projects"]["labels"] == [f"1. Mill Lane\n× {STREET[:26]}…"]
        assert list(layers)[:3] == ["Junctions", "Turns", "Projects"]
        assert layers["Turns"]["classes_near"] == {"1": "Banned turn", "2": "Delayed turn"}
        controls = list(layers["Junctions"]["classes_near"].values())
        assert controls[:3] == ["Stop sign", "Traffic signal", "Give way"]
        roads = layers["Roads"]["classes_near"]
        assert [fid for fid in roads if "Approach to a signal" in roads[fid]] == ["1", "4"]
        assert not any(layers["Turns"]["classes"].values())
        assert not any(list(layers["Junctions"]["classes"].values())[:3])
        assert "Widened at a junction" in layers["Projects"]["classes"]["1"]
        assert "Widened at a junction" not in layers["Projects"]["classes_near"]["1"]

    def test_a_sweep_opens_on_the_roads_that_it_chooses(self, opened):
        layers = opened["sweep"]["layers"]
        assert list(layers) == [
            "Junctions",
            "Roads chosen",
            "Problems",
            *BASE[:-1],
            "Runs",
            "Demand",
        ]
        roads = layers["Roads chosen"]
        assert roads["shown"]
        assert list(roads["classes"].values()) == [
            "In under half of the runs",
            "In half of the runs or more",
            "In every run that builds",
        ]
        assert roads["labels"] == ["Mill Lane"]
        assert "Share of runs (%) 25 " in roads["tips"]["1"]
        assert opened["sweep"]["extent"][0] > X - 100 > opened["idle sweep"]["extent"][0]

    def test_the_users_text_stays_text(self, opened):
        plan = opened["full"]["layers"]["Roads to widen"]
        assert plan["labels"] == plan["labels_near"] == [STREET]
        assert plan["tips"]["1"] == (
            f"{STREET} Added lanes 0.50 Added capacity (veh/h) 350 Cost ({CURRENCY}) 800,000 "
            "Length (m) 1,000 Lanes 1 Capacity (veh/h) 700"
        )
        assert opened["full"]["credits"] == f"© A mapper · {STREET}"

    def test_a_tip_leaves_out_blanks_and_words_infinity(self, opened):
        assert opened["full"]["layers"]["Roads"]["tips"]["5"] == (
            "Arc 5 Road class connector Speed (km/h) 25 Capacity (veh/h) no limit "
            "Worst-case flow (veh/h) 1,050"
        )

    @pytest.mark.parametrize("case", ["full", "degrees"])
    def test_the_map_opens_on_the_plan_in_metres(self, opened, case):
        west, south, east, north = np.subtract(opened[case]["extent"], [X, Y, X, Y])
        assert opened[case]["crs"] == "EPSG:32631"
        assert -100 < west < 0 < 1000 < east < 1100
        assert -200 < south < 0 < north < 200

    def test_only_the_views_that_have_data_are_offered(self, opened):
        titles = {case: list(report["layers"]) for case, report in opened.items()}
        assert titles["prepared"] == ["Junctions", "Problems", *BASE]
        assert opened["prepared"]["layers"]["Problems"]["shown"]
        assert titles["R&D's plan Ñ"] == [
            "Junctions",
            "Roads to widen",
            "Roads to check first",
            "Bottlenecks after",
            "Problems",
            *BASE,
        ]
        assert titles["nothing built"][1:3] == ["Projects: none", "Roads to widen: none"]
        assert titles["idle sweep"][1] == "Roads chosen: none"
        assert titles["prepared with rules"][3:5] == ["Candidates", "Protected areas"]
        assert opened["nothing built"]["extent"][3] > Y + 1000
        assert set(titles["no lanes"]) - set(titles["full"]) == {"Where one more veh/h saves most"}
        assert not [
            title for title in titles["no zones"] if title.startswith(("Unserved", "Zones"))
        ]
        assert {"Bottlenecks after (<pm> {0})", "Peak flows"} <= set(titles["two peaks"])
        assert titles["no geometry"][:3] == ["Summary", "Expansions", "Arcs"]


@pytest.mark.slow
@pytest.mark.parametrize("make", [everything, sweep])
def test_gdal_finds_the_optional_layers_valid(tmp_path, make):
    path = write_geopackage(make(), tmp_path / "plan.gpkg")
    validator = "osgeo_utils.samples.validate_gpkg"
    assert in_system_python("osgeo_utils", tmp_path, "-m", validator, path) == b""


def test_the_demo_passes_the_outside_check_after_a_move(real_data, demo, tmp_path):
    tool = real_data / "tools/qgis-render"
    assert tool.exists(), f"The real data lacks {tool}"
    path = shutil.copy(demo[0], tmp_path)
    said = in_system_python("qgis", tmp_path, tool, path, tmp_path / "map.png")
    assert b"project map: layers=21 all_resolve=True" in said
