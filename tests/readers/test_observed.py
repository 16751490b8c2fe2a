"""Tables of speeds and times, in every layout, against times worked out by hand."""

import gzip

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from note_codes import noted

import rcep_geo
from rcep_geo.core import limits
from rcep_geo.core.notes import Notes
from rcep_geo.files import tables
from rcep_geo.options import Options
from rcep_geo.readers.observed.read import read_observed

X, Y = 500_000, 5_000_000
DAYS = ["2024-10-14", "2024-10-15"]


@pytest.fixture(scope="module")
def network():
    """A two-way street of 1 km and 2 km, which is link 7, and a side street. All run at 60 km/h."""
    places = {"A": (X, Y), "B": (X + 1000, Y), "C": (X + 3000, Y), "D": (X + 1000, Y + 1000)}
    ends = ["AB", "BC", "BA", "CB", "BD"]
    lines = [shapely.LineString([places[a], places[b]]) for a, b in ends]
    table = gpd.GeoDataFrame(
        {
            "arc_id": ends,
            "from_node": [own[0] for own in ends],
            "to_node": [own[1] for own in ends],
            "source_id": [*"7777", "8"],
            "road_class": "primary",
            "capacity_vph": 1000,
            "length_m": shapely.length(lines),
            "time_min": shapely.length(lines) / 1000,
        },
        geometry=lines,
        crs=32632,
    )
    return rcep_geo.read_network(table)


@pytest.fixture
def read(network, tmp_path):
    def run(table, **options):
        if isinstance(table, str):
            (tmp_path / "seen.csv").write_text(table, encoding="utf-8")
            table = tmp_path / "seen.csv"
        run.notes = Notes()
        run.days = days = read_observed(table, network, Options.parse(options), run.notes)
        nominal = network.arcs.set_index("arc_id")["time_min"]
        return {
            arc: [None if np.isnan(own) else round(float(own * nominal[arc]), 3) for own in ratios]
            for arc, ratios in zip(days.arc_ids, days.ratios, strict=True)
        }

    return run


@pytest.mark.parametrize(
    "text",
    [
        "arc_id,date,time_min\nAB,2024-10-15,3\nAB,2024-10-14,2\nBC,2024-10-14,4\n",
        "Arc ID;Day;Speed (km/h)\nAB;15.10.2024;20,0\nAB;14.10.2024;30\nBC;14.10.2024;30\n",
        "a,b,date,travel_time_seconds\nA,B,10/14/24,120\nA,B,10/15/24,180\nB,C,10/14/24,240\n",
        "arc_id,timestamp,time_min\nAB,2024-10-14T17:00,1\nAB,2024-10-14 17:30,3\n"
        "AB,2024-10-15 5:10 PM,3\nBC,2024-10-14 17:00:00,4\n",
        "arc_id,2024-10-14,2024-10-15\nAB,2,3\nBC,4,\nTotal,6,3\n",
        "arc_id,kph 14-Oct-2024,kph 15-Oct-2024\nAB,30,20\nBC,30,n/a\n",
        "arc_id,45579,45580\nAB,2,3\nBC,4,\n",
        "arc_id,date,time_min\nAB,45579.70833,1\nAB,45579.73,3\nAB,45580.71,3\nBC,45579.71,4\n",
        "date,AB,BC\n2024-10-14,2,4\n2024-10-15,3,\n",
    ],
)
def test_every_layout_gives_the_same_times(read, text):
    assert read(text) == {"AB": [2, 3], "BC": [4, None]}
    assert read.days.periods["date"].tolist() == DAYS


def test_a_link_covers_all_its_arcs_in_its_direction(read):
    times = read("link_id,direction,date,time_min\n7,EB,d1,6\n7,WB,d1,9\n")
    assert times == {"AB": [2], "BC": [4], "CB": [6], "BA": [3]}


@pytest.mark.slow
def test_a_line_covers_the_road_beside_it_and_a_point_one_arc(read):
    east = shapely.LineString([(X, Y + 5), (X + 3000, Y + 5)])

    def layer(shapes, **values):
        return gpd.GeoDataFrame(
            {"date": "d1", **values}, index=range(len(shapes)), geometry=shapes, crs=32632
        )

    assert read(layer([east], speed_kph=30)) == {"AB": [2], "BC": [4], "BA": [2], "CB": [4]}
    each_way = read(layer([east, east.reverse()], speed_kph=[30, 20]))
    assert each_way == {"AB": [2], "BC": [4], "BA": [3], "CB": [6]}
    assert read(layer([east], time_min=6))["BC"] == pytest.approx([4], abs=0.01)
    point = shapely.Point(X + 400, Y + 9)
    assert read(layer([point], speed_mph=25, direction="W")) == {"BA": [1.491]}


def test_impossible_values_and_strange_roads_are_listed_and_left_out(read):
    rows = [("AB", 30), ("AB", 0), ("AB", 255), ("AB", -1), ("ZZ", 30), *[("BC", 60)] * 4]
    text = "".join(f"{arc},d{row % 5},{kph}\n" for row, (arc, kph) in enumerate(rows))
    times = read("arc_id,date,speed_kph\n" + text)
    assert times == {"AB": [2, None, None, None], "BC": [2] * 4}
    assert "0 (row 3), 255 (row 4), -1 (row 5)" in " ".join(read.notes.warnings)
    assert [own.source_id for own in read.notes.problems] == ["arc ZZ", "arc AB"]


def test_the_peak_is_named_or_else_the_slowest_hour(read):
    text = "arc_id,date,hour,time_min\n" + "".join(
        f"AB,d1,{hour},{3 - abs(hour - 17) / 10}\n" for hour in range(24)
    )
    assert read(text) == {"AB": [3]}
    assert "starts at 17:00" in read.notes.warnings[0]
    assert read(text, observed_hours="7,16-17") == {"AB": [2, 2.9, 3]}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("arc_id,time_min\nAB,2\n", {}, "which day"),
        ("date,time_min\nd1,2\n", {}, "which road"),
        ("arc_id,date,value\nAB,d1,2\n", {}, "what was observed"),
        ("arc_id,date,speed\nAB,d1,30\n", {}, "--observed-unit"),
        ("arc_id,day1,day2\nAB,30,40\n", {}, "--observed-unit"),
        ("arc_id,date,speed_mph\nAB,d1,30\n", {"observed_unit": "kph"}, "headed as mph"),
        ("arc_id,date,time_min\nAB,d1,2\nAB,d2,slow\n", {}, "row 3, column 'time_min'"),
        ("arc_id,date,hour,time_min\nAB,d1,late,2\n", {}, "row 2: 'late'"),
        ("arc_id,date,time_min\nAB,1727798400,2\n", {}, "seconds from 1970"),
        ("arc_id,date,time_min\nAB,,2\n", {}, "row 2 has no date"),
        ("arc_id,date,time_min\nAB,d1,2\n", {"observed_hours": 8}, "no hours"),
        ("arc_id,date,time_min\nZZ,d1,2\n", {}, "no observation matches"),
        ("arc_id,date,speed_kph\nAB,d1,0\n", {}, "most values are impossible"),
        ("arc_id,date,speed_kph\n", {}, "no observation"),
    ],
)
def test_what_cannot_be_read_is_named(read, text, options, message):
    with pytest.raises(rcep_geo.InputError, match=message):
        read(text, **options)


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_read_in_parts_is_the_same(read, tmp_path, monkeypatch, encoding):
    header = "arc_id;date;speed_kph"
    rows = [f"{arc} ;d{day};{20 + day},5" for day in range(60) for arc in ("AB", "BC")]
    text = "\r\n".join(["Speeds", header, *rows[:99], "", header, *rows[99:], "AB;d0;999"])
    whole, path = read(text), tmp_path / "large.csv.gz"
    path.write_bytes(gzip.compress(text.encode(encoding)))
    monkeypatch.setattr(tables, "_ONE_PART_BYTES", 600)
    monkeypatch.setattr(tables, "_CELLS_AT_ONCE", 150)
    assert len(list(tables.read_table_in_parts(path, Notes()))) == 3
    assert read(path) == whole
    assert "999 (row 125)" in read.notes.warnings[0]


def test_a_frame_may_have_its_dates_as_the_index(read):
    table = pd.DataFrame({"AB": [120, 180]}, pd.to_datetime(DAYS))
    assert read(table, observed_unit="s") == {"AB": [2, 3]}


def test_a_row_of_units_and_a_date_in_parts(read):
    text = "arc_id,year,month,day,speed\n,,,,km/h\nAB,2024,10,14,30\nAB,2024,10,15,20\n"
    assert read(text) == {"AB": [2, 3]}
    assert read.days.periods["date"].tolist() == DAYS


@pytest.mark.parametrize(
    ("pairs", "right"),
    [
        (["A,p,30", "p,q,30", "q,B,30", "q,p,20"], {"AB": [2], "BA": [3]}),
        (["C,p,30"], {"CB": [4]}),
        (["A,C,30"], {"AB": [2], "BC": [4]}),
    ],
)
def test_nodes_within_a_way_give_the_direction(read, pairs, right):
    rows = "".join(f"d1,7,{pair}\n" for pair in pairs)
    assert read("date,osm_way_id,osm_start_node_id,osm_end_node_id,speed_kph\n" + rows) == right


def degrees(*places):
    points = gpd.GeoSeries([shapely.Point(X + x, Y + y) for x, y in places], crs=32632)
    return ",".join(map(str, points.to_crs(4326).get_coordinates().to_numpy().ravel()))


@pytest.mark.parametrize("link", ["", "7"])
def test_a_segment_follows_the_road_between_its_ends(read, link):
    header = "link_id,date,StartLong,StartLat,EndLong,EndLat,time_min\n"
    times = read(f"{header}{link},d1,{degrees((3000, 0), (0, 0))},6\n")
    assert times == {"CB": pytest.approx([4], abs=0.01), "BA": pytest.approx([2], abs=0.01)}


def test_a_time_needs_the_length_that_it_is_for(read):
    place = f"d1,{degrees((400, 0))},E,30"
    assert read(f"date,lon,lat,dir,time_s,length_m\n{place},250\n") == {"AB": [2]}
    for text in (f"date,lon,lat,dir,time_s\n{place}\n", "date,link,a,b,time_s\nd1,7,A,p,30\n"):
        with pytest.raises(rcep_geo.InputError, match="not the length"):
            read(text)


@pytest.mark.parametrize(
    "headers",
    [
        "speed_limit_kph,avg_kph",
        "free_flow_speed_kph,mean_speed_kph",
        "speed_kph_stddev,speed_kph_p50",
        "speed_kph_p85,avg_speed_kph",
        "min_speed,avg_speed_kph",
    ],
)
def test_the_typical_speed_is_chosen(read, headers):
    assert read(f"arc_id,date,{headers}\nAB,2024-10-14,60,30\n") == {"AB": [2]}


def test_a_speed_limit_is_no_observation(read):
    with pytest.raises(rcep_geo.InputError, match="what was observed"):
        read("arc_id,date,speed_limit_kph\nAB,2024-10-14,60\n")


def test_a_percentile_alone_is_doubted(read):
    read("arc_id,date,speed_kph_p85\nAB,2024-10-14,60\n")
    assert noted(read.notes, "observed_column_doubted")


def test_a_counter_that_is_mostly_dead_keeps_its_speeds(read):
    assert read("arc_id,date,speed_kph\nAB,d1,30\nAB,d2,0\nAB,d3,0\n") == {"AB": [2]}


def test_a_weekday_settles_the_order_of_a_date(read):
    read("arc_id,date,dow,speed_kph\nAB,05/03/2024,Tue,30\n")
    assert read.days.periods["date"].tolist() == ["2024-03-05"]


def test_observations_past_the_limit_are_refused(read, monkeypatch):
    most = limits.LIMITS["observations"]._replace(most=4)
    monkeypatch.setitem(limits.LIMITS, "observations", most)
    rows = [f"{arc},{day},30\n" for arc in ("AB", "BC", "BD") for day in DAYS]
    header = "arc_id,date,speed_kph\n"
    read(header + "".join(rows[:4]))
    with pytest.raises(rcep_geo.InputError, match="6 observations, and the limit is 4"):
        read(header + "".join(rows))
