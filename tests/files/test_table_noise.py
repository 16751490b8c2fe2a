"""The rules that every table shares, tried through the readers of several kinds of table."""

import unicodedata
from pathlib import Path

import geopandas as gpd
import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from note_codes import noted

import rcep_geo
from rcep_geo import schema
from rcep_geo.errors import InputError
from rcep_geo.uncertainty.by_arc import ByArc
from rcep_geo.uncertainty.spec import choose_set
from rcep_geo.workflow.request import read_request

ARCS = "arc_id,from_node,to_node,capacity_vph,time_min\n"
TRIPS = "origin,destination,trips\n"


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, text, encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def save_book(name, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.remove(book.worksheets[0])
    book.save(name)
    return name


def pairs(demand):
    return {(row.origin, row.destination): row.trips for row in demand.trips.itertuples()}


def read_trips(text):
    return rcep_geo.read_demand(save("od.csv", text))


def request(roads, trips, **keywords):
    return read_request(roads, trips, {"budget": 1, **keywords})


@pytest.mark.parametrize("delimiter", "\t|;")
def test_a_point_that_may_group_thousands_is_read_only_if_the_file_shows_how(delimiter):
    def read(other):
        return pairs(read_trips(f"{TRIPS}a,b,2.750\nb,a,".replace(",", delimiter) + other))

    with pytest.raises(InputError, match=r"row 2.*may mean 2750"):
        read("40")
    assert read("0.5")["a", "b"] == 2.75
    assert read("0,5")["a", "b"] == 2750


def test_in_a_workbook_only_text_is_in_doubt_and_only_text_settles_it():
    def read(*values):
        rows = [["origin", "destination", "trips", "km"]]
        rows += [["a", end, *cells] for end, cells in zip("bc", values, strict=True)]
        return list(pairs(rcep_geo.read_demand(save_book("od.xlsx", am=rows))).values())

    assert read([2.751, 1], [3, 1]) == [2.751, 3]
    assert read(["2.750", "0,5"], [1.125, 1]) == [2750, 1.125]
    assert read(["2.750", "0.5"], [3, 1]) == [2.75, 3]
    with pytest.raises(InputError, match="may mean 2750"):
        read(["2.750", 0.5], [3.5, 1])


@pytest.mark.parametrize(
    ("header", "meant"),
    [("trips_hi", "high"), ("HighTrips", "high"), ("trips max", "high"), ("trips_lo", "low")],
)
def test_a_near_miss_of_the_band_is_warned_of(header, meant):
    (warning,) = read_trips(f"origin,destination,trips,{header}\na,b,5,5").notes.warnings
    assert f"'{header}' is not used. Did you mean 'trips_{meant}'?" in warning


def test_near_misses_among_zones_and_supplies_are_warned_of_and_other_columns_listed():
    zones = save("z.csv", "zone,pop,jobs_2030,lon,lat\n1,5,6,9,45")
    assert "Did you mean 'jobs'" in rcep_geo.read_demand(zones=zones).notes.warnings[0]
    supplies = read_trips("node,supply,supply_hi\na,5,6\nb,-5,-6")
    assert "Did you mean 'supply_high'" in supplies.notes.warnings[0]
    notes = read_trips("origin,destination,trips,time_min\na,b,5,5").notes
    assert (notes.warnings, notes.assumptions) == (
        [],
        ["od.csv: these columns are not used: time_min."],
    )


@pytest.mark.parametrize("label", ["Total", "GRAND TOTAL:", "Summe", "Total général", "合计"])
def test_every_table_knows_the_same_totals(label):
    arcs = save("arcs.csv", f"{ARCS}x,a,b,5,1\ny,b,a,7,1\n{label},,,12,2")
    assert len(rcep_geo.read_network(arcs).arcs) == 2
    assert pairs(read_trips(f"note,{TRIPS},a,b,5\n{label},,,5")) == {("a", "b"): 5}
    times = ByArc.of(
        save("t.csv", f"arc_id,mon,tue,{label}\nx,1,2,3\n{label},1,2,3"), "", times=True
    )
    assert (times.names, set(times.cells["arc"])) == (["mon", "tue"], {"x"})


def test_a_node_may_be_called_total():
    assert len(rcep_geo.read_network(save("a.csv", f"{ARCS}x,a,b,5,1\ny,b,Total,7,1")).arcs) == 2


@pytest.mark.parametrize(
    "text",
    [
        "No.,arc_id,mon,tue\n7,x,4,5\n3,y,6,8",
        "row,arc_id,mon,tue\n1,x,4,5\n2,y,6,8",
        "lfd,arc_id,mon,tue\n1,x,4,5\n2,y,6,8",
        "arc_id,mon,tue,week_total,count\nx,4,5,9,2\ny,6,8,14,2",
        "nr,arc_id,day,value\n1,x,mon,4\n2,x,tue,5\n3,y,mon,6\n4,y,tue,8\n5,y,Total,14",
    ],
)
def test_row_numbers_and_totals_are_no_scenarios(text):
    times = ByArc.of(save("t.csv", text), "scenarios", times=True)
    assert (times.names, sorted(times.cells["value"])) == (["mon", "tue"], [4, 5, 6, 8])
    assert "left out" in times.notes.warnings[0]


def test_a_sum_by_another_name_is_kept_with_a_warning_and_a_limit_may_be_called_total():
    times = ByArc.of(save("t.csv", "arc_id,a,b,week\nx,4,5,9\ny,6,8,14"), "", times=True)
    assert "'week' is the sum of the others" in times.notes.warnings[0]
    limits = ByArc.of(save("t.csv", "arc_id,north,total\nx,1,1\ny,0,1"), "rows")
    assert (times.names, limits.names) == (["a", "b", "week"], ["north", "total"])


def test_ids_that_look_the_same_are_one_and_those_that_differ_in_case_are_warned_of():
    apart = unicodedata.normalize("NFD", "Orléans")
    arcs = pd.DataFrame({"from_node": [apart, "Orléans\u200b", "ORLÉANS"], "to_node": "b"})
    trips = save("od.csv", f"{TRIPS}{apart},b,5")
    study = request(arcs.assign(capacity_vph=9, time_min=1), trips).study
    assert set(study.network.nodes["node_id"]) == {"Orléans", "ORLÉANS", "b"}
    assert any("'Orléans' and 'ORLÉANS'" in warning for warning in study.notes.warnings)


def test_the_node_ids_of_a_line_layer_are_read_likewise():
    apart = unicodedata.normalize("NFD", "Orléans")
    lines = shapely.linestrings([[(9, 45), (9.01, 45)], [(9.01, 45), (9.02, 45)]])
    ends = {"from_node": ["a", apart], "to_node": ["Orléans", "b"]}
    network = rcep_geo.read_network(gpd.GeoDataFrame(ends, geometry=lines, crs=4326))
    assert set(network.nodes["node_id"]) == {"a", "Orléans", "b"}


@pytest.mark.parametrize(
    ("place", "shared", "actual", "own"),
    [
        ("Łódź", "cp1250", "cp1250", None),
        ("南京", "gbk", "utf-8", None),
        ("Réunion", "gbk", "cp1252", None),
        ("Łódź", "cp1252", "cp1250", "cp1250"),
    ],
)
def test_the_encoding_reaches_the_tables_that_need_it(place, shared, actual, own):
    arcs = pd.DataFrame({"arc_id": [place], "from_node": place, "to_node": "b"})
    trips = save("od.csv", f"{TRIPS}{place},b,5", actual)
    times = save("t.csv", f"arc_id,mon\n{place},3", "utf-8" if own else actual)
    keywords = {"encoding": shared, "demand_encoding": own, "times": times}
    read = request(arcs.assign(capacity_vph=9, time_min=1), trips, **keywords)
    assert read.study.trips["origin"].tolist() == [place]
    assert choose_set(read.options).table.cells["arc"].tolist() == [place]
    assert not noted(read.study, "no_effect")


@pytest.mark.slow
def test_the_layer_picks_a_sheet_unless_it_is_that_of_the_roads():
    header, arcs = TRIPS.strip().split(","), [ARCS.strip().split(","), ["x", "a", "b", 9, 1]]
    trips = save_book("od.xlsx", am=[header, ["a", "b", 1]], pm=[header, ["a", "b", 2]])
    times = save_book("t.xlsx", am=[["arc_id", "mon"], ["x", 3]], pm=[["arc_id", "mon"], ["x", 4]])
    roads = save("arcs.csv", f"{ARCS}x,a,b,9,1")
    read = request(roads, trips, layer="pm", times=times)
    assert read.study.trips["trips"].tolist() == [2]
    assert choose_set(read.options).table.cells["value"].tolist() == [4]
    assert request(roads, trips, layer="pm", demand_sheet="am").study.trips["trips"][0] == 1
    both = save_book("all.xlsx", arcs=arcs, od=[header, ["a", "b", 1]])
    with pytest.raises(InputError, match="Pick one with --demand-sheet"):
        request(both, both, layer="arcs")


@pytest.mark.parametrize(
    ("name", "command", "keywords"),
    [
        ("out/link.csv", "plan", {"times": "out/link.csv", "gmns": "out"}),
        (
            "out/node.csv",
            "plan",
            {"times": {"set": "factors", "table": "out/node.csv"}, "gmns": "out"},
        ),
        ("out/p_runs.csv", "sweep", {"times": "out/p_runs.csv", "output": "out/p.gpkg"}),
        ("out/p.gpkg", "plan", {"protect": "out/p.gpkg", "output": "out/p.gpkg"}),
        ("out/p.gpkg", "plan", {"node_layer": "out/p.gpkg", "output": "out/p.gpkg"}),
        ("out/link.csv", "plan", {"defaults": "out/link.csv", "gmns": "out"}),
    ],
)
def test_no_output_replaces_an_input_and_nothing_is_read_first(tmp_path, name, command, keywords):
    (tmp_path / "out").mkdir()
    save(name, "arc_id,mon\nx,3")
    with pytest.raises(InputError, match="is an input of this run"):
        read_request(
            "none.csv", None, {"budget": 1, "overwrite": True, **keywords}, command=command
        )


def test_nor_the_file_behind_a_set_made_in_python():
    times = rcep_geo.Scenarios(save("link.csv", "arc_id,mon\nx,3"))
    with pytest.raises(InputError, match="is an input of this run"):
        request("none.csv", None, times=rcep_geo.PerCommodity({("a", "b"): times}), gmns=".")


@pytest.mark.parametrize(
    ("corner", "is_turned"),
    [
        *((text, True) for text in ("To / From", "D\\O", "dest_zone", "from → to ↓", "From →")),
        *((text, False) for text in ("", "From/To", "O\\D", "zone", "To →", "from → to")),
    ],
)
def test_a_matrix_lies_as_its_corner_says(corner, is_turned):
    assert pairs(read_trips(f"{corner},1,2\n1,0,8\n2,0,0")) == {
        ("2", "1") if is_turned else ("1", "2"): 8
    }


def test_a_pivoted_data_frame_lies_as_its_axes_say():
    long = pd.DataFrame({"origin": [1, 2], "destination": [2, 1], "trips": [8, 3]})
    turned = long.pivot(index="destination", columns="origin", values="trips")
    assert pairs(rcep_geo.read_demand(turned)) == {("1", "2"): 8, ("2", "1"): 3}


@pytest.mark.parametrize(("missing", "kind"), [(-1, "i4"), (1e20, "f4"), ("9999", "f8")])
def test_the_cells_that_omx_calls_missing_hold_no_trips(missing, kind):
    with h5py.File("od.omx", "w") as file:
        file["data/car"] = np.array([[0, float(missing)], [6, 0]], kind)
        file["data/car"].attrs["NA"] = missing
    demand = rcep_geo.read_demand("od.omx")
    assert pairs(demand) == {("2", "1"): 6}
    assert "1 cell" in demand.notes.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("with_labels", [False, True])
def test_our_own_demand_layer_reads_back_with_its_peaks_and_band(with_labels):
    roads = save("arcs.csv", f"{ARCS}x,a,b,9,1")
    peaks = [save("am.csv", f"{TRIPS}a,b,5"), save("pm.csv", f"{TRIPS}a,b,7\nb,a,1")]
    first = rcep_geo.prepare(roads, peaks, demand_band=0.5).demand
    labels = {name: column.alias for name, column in schema.DEMAND.items() if with_labels}
    first.rename(columns=labels).to_csv("back.csv", index_label="fid")
    pd.testing.assert_frame_equal(rcep_geo.prepare(roads, "back.csv").demand, first)


def test_a_count_of_trips_in_the_peak_names_no_peaks():
    assert set(read_trips("from,to,trips,peak\na,b,50,6\nb,a,70,8").trips["peak"]) == {"od"}


@pytest.mark.slow
def test_a_polygon_that_crosses_itself_keeps_both_its_halves():
    def layer(shapes, **columns):
        return gpd.GeoDataFrame(
            geometry=gpd.GeoSeries(shapes, crs=32633).translate(5e5, 5e6)
        ).assign(**columns)

    lines = [shapely.LineString([(x, 0), (x + 500, 0)]) for x in range(0, 3000, 500)]
    bow = shapely.Polygon([(0, -100), (1000, 100), (1000, -100), (0, 100)])
    zones = layer([bow, shapely.Point(3000, 0)], zone_id=[1, 2])
    trips = save("od.csv", f"{TRIPS}1,2,5")
    study = request(layer(lines, highway="primary"), trips, zones=zones, protect=zones[:1]).study
    assert study.zones.area[0] == study.network.rules.protected.area[0] == pytest.approx(100_000)
    assert len(noted(study, "outline_repaired")) == 2
