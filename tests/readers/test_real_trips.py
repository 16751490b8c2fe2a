"""Real trip tables, held to sums that are taken from the files by other means."""

import h5py
import pandas as pd
import pyogrio
import pytest
from note_codes import noted

import rcep_geo


@pytest.fixture
def data(real_data):
    return real_data / "data"


def assert_accounted(prepared, total, intrazonal):
    trips = prepared.summary["trips"]
    assert trips["total"] == pytest.approx(total)
    assert trips["intrazonal"] == pytest.approx(intrazonal)
    assert trips["routable"] == pytest.approx(total - intrazonal)


@pytest.mark.parametrize("zones", [None, "SLC_90thSouth_Zone.shp"])
def test_west_jordan(data, zones):
    folder = data / "model_cube_westjordan"
    matrix = pd.read_csv(folder / "input_demand.csv", index_col=0)
    prepared = rcep_geo.prepare(
        folder / "SLC_Network_Link.shp", folder / "input_demand.csv", zones=zones and folder / zones
    )
    assert_accounted(prepared, matrix.to_numpy().sum(), 0)
    found = prepared.zones.set_index("zone_id")
    assert found["trips_out"].to_dict() == pytest.approx(matrix.sum(axis=1).to_dict())
    assert found["trips_in"].rename(str).to_dict() == pytest.approx(matrix.sum().to_dict())
    nodes = pyogrio.read_dataframe(folder / "SLC_Network_Node.shp")
    alone = nodes.drop_duplicates("TAZID", keep=False)
    assert found["node_id"][alone["TAZID"]].tolist() == alone["N"].tolist()


def test_northern_virginia(data):
    folder = data / "model_cube_nvta_omx"
    roads, trips = folder / "SubArea_NTWK_LDN034_LL.shp", folder / "AM_SubArea.OMX"
    with pytest.raises(rcep_geo.InputError, match=r"AM_SOVs.*trips_field"):
        rcep_geo.prepare(roads, trips)
    with h5py.File(trips) as file:
        matrix = file["data/AM_SOVs"][:]
    prepared = rcep_geo.prepare(roads, trips, trips_field="AM_SOVs")
    assert_accounted(prepared, matrix.sum(), matrix.trace())


def test_edinburgh(data):
    folder = data / "od_edinburgh"
    files, zones = (folder / "road_network.geojson", folder / "od.csv"), folder / "zones.geojson"
    with pytest.raises(rcep_geo.InputError, match=r"car_driver.*trips_field"):
        rcep_geo.read_demand(files[1])
    table = pd.read_csv(files[1])
    prepared = rcep_geo.prepare(*files, zones=zones, trips_field="car_driver")
    within = table["geo_code1"] == table["geo_code2"]
    assert_accounted(prepared, table["car_driver"].sum(), table["car_driver"][within].sum())


def test_sioux_falls(data):
    folder = data / "omx_siouxfalls"
    prepared = rcep_geo.prepare(folder / "SiouxFalls.gpkg", folder / "SiouxFalls.omx")
    assert_accounted(prepared, 360_600, 0)  # The published total.
    assert not noted(prepared, "skim_as_trips")


def test_porto_alegre(data):
    folder = data / "osm_portoalegre"
    grid = pd.read_csv(folder / "poa_hexgrid.csv")
    prepared = rcep_geo.prepare(
        folder / "poa_osm.pbf",
        zones=folder / "poa_hexgrid.csv",
        trips_per_resident=0.08,
        gateways="none",
    )
    assert prepared.summary["trips"]["total"] == pytest.approx(0.08 * grid["population"].sum())
    assert prepared.summary["trips"]["unreachable"] == 0
    for name in ("population", "jobs"):
        assert prepared.zones[name].sum() == grid[name].sum()


@pytest.mark.parametrize(
    ("file", "matrix"),
    [("gmns_lima/sp_skim.omx", "distance"), ("gmns_roanoke/shortest_path_matrix_time.omx", "car")],
)
def test_skims_are_noticed(data, file, matrix):
    assert noted(rcep_geo.read_demand(data / file, trips_field=matrix), "skim_as_trips")
