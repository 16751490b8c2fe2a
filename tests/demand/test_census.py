"""Trips between census blocks add up to the zones that hold them."""

import pandas as pd
import pytest
from note_codes import noted

import rcep_geo
from rcep_geo.core.notes import Notes
from rcep_geo.demand.census import add_up_to_zones

HOME = ["080130121011004", "080130121012017", "080130122021000"]
WORK = ["080130122021000", "080130122023009", "080130121011004"]


def add_up(home, work, zones):
    trips = pd.DataFrame({"peak": "am", "origin": home, "destination": work}, dtype=object)
    trips = trips.assign(trips_low=1.0, trips=[7.0, 4.0, 2.0], trips_high=9.0)
    notes = Notes()
    return add_up_to_zones(trips, pd.Series(zones, dtype=object), notes), notes


@pytest.mark.parametrize("zone", ["0{}", "{}", "1400000US0{}", "14000US0{}"])
@pytest.mark.parametrize("digits", [slice(None), slice(1, None), slice(12), slice(1, 12)])
def test_blocks_and_block_groups_add_up_to_tracts(zone, digits):
    zones = [zone.format(tract) for tract in (8013012101, 8013012202)]
    trips, notes = add_up(*([each[digits] for each in ids] for ids in (HOME, WORK)), zones)
    assert trips.to_numpy().tolist() == [["am", *zones, 2, 11, 18], ["am", *zones[::-1], 1, 2, 9]]
    assert not notes.warnings


def test_trips_from_outside_the_zones_are_counted_in_a_warning():
    trips, notes = add_up([*HOME[:2], "080590098011000"], WORK, ["08013012101", "08013012202"])
    assert trips["trips"].tolist() == [11]
    assert "15.4%" in noted(notes, "census_outside_zones")[0]


def test_other_ids_are_not_joined_by_their_first_digits():
    trips, notes = add_up(["101", "102", "201"], ["201", "202", "101"], ["1", "2"])
    assert trips["origin"].tolist() == ["101", "102", "201"]
    assert not notes.entries


def test_lodes_is_read_by_its_own_headers_and_its_unit_is_doubted():
    table = pd.DataFrame({"w_geocode": WORK, "h_geocode": HOME, "S000": [7, 4, 2]})
    demand = rcep_geo.read_demand(table, trips_field="S000")
    assert demand.trips["origin"].tolist() == HOME
    assert noted(demand, "jobs_as_trips")


def test_zones_may_have_the_ids_of_nhgis_beside_external_stations():
    zones = ["G0800130012101", "G0800130012202", "EXT1"]
    trips, _ = add_up(HOME, WORK, zones)
    assert trips[["origin", "trips"]].to_numpy().tolist() == [[zones[0], 11], [zones[1], 2]]
