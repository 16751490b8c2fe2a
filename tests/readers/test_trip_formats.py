import gzip
import tracemalloc

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from note_codes import noted

from rcep_geo import read_network
from rcep_geo.core import limits
from rcep_geo.errors import InputError
from rcep_geo.readers.demand import read_demand

TRIPS = {("1", "2"): 10.5, ("2", "1"): 4, ("2", "7"): 1200}
WIDE = [[None, 7, 1, 2], [2, 1200, 4, 0], [7, 0, 0, 0], [1, 0, 0, 10.5]]
LONG = [["from", "to", "trips"], [1, 2, 10.5], ["2", 1.0, "4"], [2, 7, 1200]]
SQUARE = np.array([[0, 0, 0], [0, 0, 10.5], [1200, 4, 0]])


def pairs(source, **options):
    trips = read_demand(source, **options).trips
    return {(row.origin, row.destination): row.trips for row in trips.itertuples()}


def workbook(path, **sheets):
    book = openpyxl.Workbook()  # Its first sheet stays empty.
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def omx(path, lookups=None, **matrices):
    with h5py.File(path, "w") as file:
        for name, values in matrices.items():
            file[f"data/{name}"] = values
        for name, ids in (lookups or {}).items():
            file[f"lookup/{name}"] = ids
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        ",7,1,2\n2,1200,4,0\n7,0,0,0\n1,0,0,10.5\n",
        "AM peak\r\n\r\nO\\D;1;2;7;Total\r\n1;-;10,5;0;10,5\r\n2;4;;1.200;1.204\r\n7;0;0;;0\r\n"
        "Total;4;10,5;1.200;1.214,5\r\n\x1a",
        "origin,1.0,2.0,7.0,All\n1,0,10.5,0,10.5\n2,4,0,1200,1204\nAll,4,10.5,1200,1214.5\n",
        "orig_taz,dest_taz,total\n1,2,10.5\n2,1,4\n2,7,1200\n",
        "o_zone_id,d_zone_id,volume\n1,2,10.5\n2,1,4\n2,7,1200\n",
        "<NUMBER OF ZONES> 7\n<END OF METADATA>\nOrigin 1\n2 : 10.5;\nOrigin 2\n1 : 4; 7 : 1200;\n",
    ],
)
def test_every_layout_gives_the_same_trips(tmp_path, text, encoding):
    path = tmp_path / ("am.tntp" if text.startswith("<") else "am.csv")
    path.write_bytes(text.encode(encoding))
    assert pairs(path) == TRIPS


def test_a_data_frame_may_be_a_matrix():
    assert pairs(pd.DataFrame(SQUARE, [7, 1, 2], [7, 1, 2])) == TRIPS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",1,2\n1,0,3\n2,-1,0\n", "row 3: 1 is -1"),
        (",1,2\n1,0,3\n2,1,0\n,1,3\n", "row 4 has no origin"),
        (",1,1.0\n1,0,3\n", "two columns for 1"),
        ("1,2,3\n2,3,1\n3,1,2\n", "no origin column"),
    ],
)
def test_bad_matrices_name_the_place(tmp_path, text, message):
    (tmp_path / "am.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_demand(tmp_path / "am.csv")


def test_sheets(tmp_path):
    assert pairs(workbook(tmp_path / "one.xlsx", AM=[["Title"], [], *WIDE])) == TRIPS
    both = workbook(tmp_path / "two.XLSX", AM=WIDE, PM=LONG)
    assert pairs(both, demand_sheet="pm") == TRIPS
    for sheet in (None, "night"):
        with pytest.raises(InputError, match=r"AM, PM.*--demand-sheet|--demand-sheet.*AM, PM"):
            read_demand(both, demand_sheet=sheet)


def test_zones_and_arcs_from_one_workbook(tmp_path):
    zones = [["zone", "lon", "lat", "pop"], [1, 15.125, 45.5, 120]]
    arcs = [["from_node", "to_node", "capacity_vph", "time_min"], [1, 2, 900, 1.125]]
    path = workbook(tmp_path / "town.xlsx", zones=zones, arcs=arcs)
    assert read_demand(zones=path, zones_layer="zones").zones.geometry[0].x == 15.125
    assert read_network(path, layer="arcs").arcs["time_min"].tolist() == [1.125]


@pytest.mark.parametrize("name", ["am.xlsx", "am.omx", "am.xls"])
def test_a_damaged_file_is_refused(tmp_path, name):
    (tmp_path / name).write_text("origin,destination,trips\n1,2,3\n")
    with pytest.raises(InputError, match=name):
        read_demand(tmp_path / name)


def test_omx_lookups(tmp_path):
    path = omx(tmp_path / "am.OMX", {"taz": [b"7", b"1", b"2"], "district": [1, 1, 2]}, car=SQUARE)
    assert pairs(path, demand_lookup="taz") == TRIPS
    by_row = {("2", "3"): 10.5, ("3", "1"): 1200, ("3", "2"): 4}
    assert pairs(path, demand_lookup="none") == pairs(omx(tmp_path / "b.omx", a=SQUARE)) == by_row
    for lookup in (None, "district", "other"):
        with pytest.raises(InputError, match="--demand-lookup one of: district, taz"):
            read_demand(path, demand_lookup=lookup)


def test_omx_matrices_are_picked_or_summed(tmp_path):
    matrices = {"AM_car": SQUARE * 0.75, "AM_van": SQUARE * 0.25, "bad": -SQUARE}
    path = omx(tmp_path / "am.omx", {"taz": [7, 1, 2]}, **matrices)
    assert pairs(path, trips_field="am_*") == pairs(path, trips_field=["AM_car", "*_*"]) == TRIPS
    assert pairs(path, trips_field="AM_van")["2", "7"] == 300
    with pytest.raises(InputError, match=r"AM_car, AM_van, bad.*--trips-field"):
        read_demand(path)
    with pytest.raises(InputError, match=r"'bad': 1 to 2 is -10\.5"):
        read_demand(path, trips_field="*")


def test_a_sparse_omx_is_never_held_whole(tmp_path):
    with h5py.File(tmp_path / "am.omx", "w") as file:
        file.create_dataset("data/car", (4000, 4000), "f8", chunks=(10, 4000))[3999, 5] = 2
    tracemalloc.start()
    found, peak = pairs(tmp_path / "am.omx"), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == {("4000", "6"): 2}
    assert peak < 4000 * 4000 * 8 / 3


def test_a_skim_is_noticed_and_trips_are_not(tmp_path):
    xy = np.random.default_rng(1).uniform(0, 30, (20, 2))
    km = np.linalg.norm(xy[:, None] - xy, axis=2)
    assert noted(read_demand(omx(tmp_path / "a.omx", m=km)), "skim_as_trips")
    assert not read_demand(omx(tmp_path / "b.omx", m=np.exp(-km / 10))).notes.warnings


@pytest.mark.parametrize(
    ("limit", "names"),
    [
        ("zones", ["a.omx", "a.xlsx"]),
        ("pairs", ["a.omx", "a.xlsx", "a.csv.gz"]),
        ("unpacked_bytes", ["a.xlsx"]),
        ("text_bytes", ["a.csv.gz"]),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, names):
    omx(tmp_path / "a.omx", car=SQUARE)
    workbook(tmp_path / "a.xlsx", AM=WIDE)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"o,d,trips\n1,2,3\n2,1,3\n3,1,3\n"))
    monkeypatch.setitem(limits.LIMITS, limit, limits.LIMITS[limit]._replace(most=2))
    for name in names:
        with pytest.raises(InputError, match=f"{name}.*the limit is 2"):
            read_demand(tmp_path / name)
