import pandas as pd
import pytest
from demand_towns import table, zones_at

from rcep_geo.errors import InputError
from rcep_geo.readers.demand import read_demand


@pytest.fixture
def saved(tmp_path):
    def save(text, name="am.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def rows(demand):
    return demand.trips[["origin", "destination", "trips"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "text",
    [
        "origin,destination,trips\n1,2,10.5\n2,1,4\n",
        "O_Zone_ID;D_Zone_ID;Volume\n1.0;2.0;10,5\n2;1;4\nTotal;;14,5\n",
        "Trips,To,From,distance\n10,2,1,7\n4,1,2,7\n0.5,2,1,7\n",
    ],
)
def test_the_same_trips_however_they_are_written(saved, text):
    assert rows(read_demand(saved(text))) == [["1", "2", 10.5], ["2", "1", 4]]


def test_each_table_is_a_peak_with_a_name_of_its_own(saved):
    path = saved("origin,destination,trips\n1,2,3\n")
    demand = read_demand([path, path, table((1, 2, 5))], demand_scale=2)
    assert demand.trips["peak"].tolist() == ["am", "am_2", "peak"]
    assert demand.options == {"demand_scale": 2}
    assert path in demand.notes.inputs


def test_several_trip_columns_must_be_picked_or_summed(saved):
    path = saved("geo_code1,geo_code2,total,car,taxi\na,b,9,4,1\n")
    with pytest.raises(InputError, match=r"total, car, taxi.*--trips-field"):
        read_demand(path)
    assert rows(read_demand(path, trips_field="car")) == [["a", "b", 4]]
    assert rows(read_demand(path, trips_field=["car", "TAXI"])) == [["a", "b", 5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("origin,destination,trips\n1,2,3\n2,1,-3\n", "row 3: trips is -3"),
        ("origin,destination,trips\n1,2,inf\n", "row 2: trips is inf"),
        ("origin,destination,trips\n1,,3\n", "row 2: destination is blank"),
        ("origin,destination,trips\n", "holds no trips"),
        ("origin,destination,trips,trips_high\n1,2,3,2\n", "row 2.*trips_high 2"),
        ("origin,destination,trips,trips_high\n1,2,3,4\n1,2,3,\n", "row 3 has no band"),
        ("a,b,trips\n1,2,3\n", "no origin column.*a, b, trips.*--origin-field"),
    ],
)
def test_bad_trips_name_the_place(saved, text, message):
    with pytest.raises(InputError, match="am.csv.*" + message):
        read_demand(saved(text))


def test_zones_from_a_csv_and_from_a_layer(saved, tmp_path):
    zones = read_demand(zones=saved("ID;Lat;Lon;POP\n7;45,5;15,25;120\n", "z.csv")).zones
    assert zones.iloc[0][["zone_id", "population"]].tolist() == ["7", 120]
    assert (zones.geometry[0].x, zones.geometry[0].y, zones.crs) == (15.25, 45.5, "EPSG:4326")
    zones_at((0, 0, 9, 9), folk=[3]).to_file(tmp_path / "z.gpkg")
    zones = read_demand(zones=tmp_path / "z.gpkg", population_field="folk").zones
    assert zones["population"].tolist() == [3]
    assert pd.isna(zones["jobs"][0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,lon,lat\n1,15,45\n1.0,15,46\n", "rows 2, 3: each has the id 1"),
        ("id,lon,lat\n1,45,120\n", "row 2.*swapped"),
        ("id,x,y\n1,500000,5000000\n", "--zones-crs"),
        ("label,lon,lat\n1,15,45\n", "--zone-id-field"),
    ],
)
def test_bad_zones_name_the_place(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_demand(table((1, 1, 1)), zones=saved(text, "z.csv"))
