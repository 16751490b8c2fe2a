"""Trips fitted to counts, judged on roads that were not counted."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pyogrio
import pytest
from instances import grid_case, trips_of
from scipy import sparse
from seeds import seeds

import rcep_geo
from rcep_geo.analysis.calibration import adjust
from rcep_geo.analysis.calibration.folds import deal_folds, group_counts
from rcep_geo.core.count_errors import measure_errors


def known_town(seed):
    """Return a grid, its true trips, and their flows at equilibrium from the plan's own check."""
    arcs = grid_case(seed, side=6, pairs=2)[0].assign(capacity_vph=1500.0, arc_id=range(1, 121))
    zones = np.random.default_rng(seed).choice(36, 14, replace=False)
    trips = trips_of(*((a, b, 25.0) for a in zones for b in zones if a != b))
    options = {"budget": 0, "demand_band": 0, "no_compare": True, "equilibrium": True}
    flows = rcep_geo.plan(arcs, trips, congestion="bpr", **options).tables["equilibrium"]
    return arcs, trips, flows["flow_before_nominal_vph"].to_numpy()


def spoil(trips, seed):
    factor = np.random.default_rng(seed).lognormal(0, 0.4, 36)
    return trips.assign(
        trips=0.6 * trips["trips"] * factor[trips["origin"]] * factor[trips["destination"]]
    )


@pytest.fixture(scope="module")
def town():
    arcs, trips, flows = known_town(0)
    counts = pd.DataFrame({"arc_id": arcs["arc_id"], "count_vph": flows})[flows > 0].iloc[::2]
    return arcs, trips, counts


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(5, quick=1))
def test_spoilt_trips_recover_the_flows_on_roads_not_counted(seed):
    arcs, trips, flows = known_town(seed)
    is_counted = np.random.default_rng(seed).random(len(arcs)) < 0.5
    counts = pd.DataFrame({"arc_id": arcs["arc_id"], "count_vph": flows})[is_counted]

    def error(**options):
        result = rcep_geo.prepare(arcs, spoil(trips, seed), counts=counts, **options)
        missed = (result.arcs["flow_today_vph"] - flows)[~is_counted]
        return np.sqrt((missed**2).mean()) / flows[~is_counted].mean()

    assert error() < min(0.2, error(no_fit=True) / 3)


@pytest.mark.slow
def test_a_fit_that_does_not_help_leaves_the_trips(town):
    arcs, trips, counts = town
    noise = np.random.default_rng(1).normal(1, 0.02, len(counts))
    result = rcep_geo.prepare(
        arcs, trips, counts=counts.assign(count_vph=counts["count_vph"] * noise)
    )
    assert result.summary["counts"]["moved"] is None
    assert result.demand["trips"].tolist() == trips["trips"].tolist()
    assert any("did not help" in line for line in result.assumptions)


@pytest.mark.slow
def test_growth_comes_after_the_fit_and_stored_trips_are_left_alone(town, tmp_path):
    arcs, trips, counts = town
    today = rcep_geo.prepare(arcs, spoil(trips, 0), counts=counts, output=tmp_path / "a.gpkg")
    later = rcep_geo.prepare(arcs, spoil(trips, 0), counts=counts, demand_scale=2)
    assert later.demand["trips"].tolist() == pytest.approx((2 * today.demand["trips"]).tolist())
    assert (later.demand["trips_high"] / later.demand["trips"]).tolist() == pytest.approx(
        [1.2] * 182
    )
    again = rcep_geo.prepare(tmp_path / "a.gpkg", demand_scale=2)
    assert again.demand["trips"].tolist() == pytest.approx(later.demand["trips"].tolist())
    assert again.summary["counts"]["held_out"] == pytest.approx(today.summary["counts"]["held_out"])
    assert again.tables["counts"]["geh"].tolist() == pytest.approx(
        today.tables["counts"]["geh"].tolist(), abs=0.5
    )


@pytest.mark.slow
def test_a_poor_model_is_called_poor_and_no_counts_unchecked(town):
    arcs, trips, counts = town
    shuffled = counts.assign(count_vph=counts["count_vph"].to_numpy()[::-1])
    warnings = rcep_geo.prepare(arcs, trips, counts=shuffled).summary["warnings"]
    assert any("agrees poorly" in line for line in warnings)
    assert any("unchecked" in line for line in rcep_geo.prepare(arcs, trips).assumptions)


def test_the_measures_by_hand():
    errors = measure_errors(np.array([110.0, 100, 400]), np.array([100.0, 200, 300]))
    rmse = np.sqrt((10**2 + 100**2 + 100**2) / 3)
    r2 = 29_000**2 / (20_000 * (110**2 + 100**2 + 400**2 - 610**2 / 3))
    # GEH is 0.98, 8.16 and 5.35.
    right = {"ratio": 610 / 600, "rmse_pct": rmse / 2, "r2": r2, "geh_under_5": 1 / 3}
    assert errors == pytest.approx(right)


def test_a_station_a_road_and_neighbours_share_a_fold():
    x = np.array([0, 9000, 18_000, 18_400, *range(30_000, 90_000, 5000)], float)
    stations = pd.Series(["a", "a", *[None] * 14])
    roads = pd.Series([*"abcd", "e", "e", *"fghijklmno"])
    folds = deal_folds(group_counts(stations, roads, np.column_stack([x, 0 * x])))
    assert folds[[0, 2, 4]].tolist() == folds[[1, 3, 5]].tolist()
    assert np.bincount(folds).tolist() == [4, 3, 3, 3, 3]


def test_roanoke(real_data):
    data = real_data / "data"
    result = rcep_geo.prepare(data / "gmns_roanoke", counts=data / "counts_roanoke/counts.csv")
    counts = result.summary["counts"]
    assert (counts["used"], result.zones["is_gateway"].sum()) == (504, 16)
    assert 0.8 <= counts["before"]["ratio"] <= 1.25
    assert counts["before"]["rmse_pct"] <= 55
    assert counts["held_out"]["rmse_pct"] < 35.6  # That of the agency's own model.


def test_fresno_is_owned_up_to(real_data):
    data = real_data / "data/counts_fresno"
    result = rcep_geo.prepare(data / "arcs.geojson", data / "trips.csv", counts=data / "counts.csv")
    assert result.summary["counts"]["used"] == 141
    assert any("agrees poorly" in line for line in result.summary["warnings"])


@pytest.mark.slow
def test_a_stored_verdict_follows_edits_and_later_counts(town, tmp_path):
    arcs, trips, counts = town
    path = tmp_path / "a.gpkg"
    fitted = rcep_geo.prepare(arcs, spoil(trips, 0), counts=counts, output=path)
    labels = pyogrio.read_dataframe(path, layer="summary")["item"].tolist()
    assert "The fit, on counts held out: typical error, %RMSE" in labels
    compared = rcep_geo.prepare(
        rcep_geo.prepare(fitted, counts=fitted.tables["counts"], no_fit=True)
    )
    assert (compared.summary["counts"]["used"], compared.summary["counts"]["moved"]) == (
        len(counts),
        None,
    )
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE demand SET trips = trips / 5, trips_low = NULL")
    edited = rcep_geo.prepare(path).summary
    assert edited["counts"]["held_out"]["ratio"] == pytest.approx(0.2, abs=0.05)
    assert any("agrees poorly" in line for line in edited["warnings"])


def lay_out(counts):
    """Yield the same peak hour in quarter hours, in lanes, and with a column for each hour."""
    quarters = {"07:45": 0.1, "08:00": 0.125, "08:15": 0.375, "08:30": 0.25, "08:45": 0.25}
    arcs, vph = counts[["arc_id"]], counts["count_vph"]
    yield pd.concat(
        arcs.assign(timestamp=f"2024-03-{day} {clock}", volume=vph * share * scale)
        for day, scale in (("05", 1), ("09", 0.5))  # The second is a Saturday.
        for clock, share in quarters.items()
    )
    yield pd.concat(
        arcs.assign(year=year, lane=lane, vph=vph * share)
        for year, lane, share in ((2024, 1, 0.75), (2024, 2, 0.25), (2014, 1, 0.5))
    )
    yield arcs.assign(hour_07=vph / 2, hour_08=vph, hour_09=vph / 4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(3, quick=1))
def test_no_layout_or_order_of_rows_changes_the_fit(town, seed):
    arcs, trips, counts = town
    counts = counts.assign(count_vph=8 * np.ceil(counts["count_vph"] / 8))

    def fit(table):
        result = rcep_geo.prepare(arcs, spoil(trips, seed), counts=table)
        found = result.tables["counts"].set_index("arc_ids").sort_index()
        return found[["count_vph", "held_out_vph"]].to_numpy(), result.demand["trips"].to_numpy()

    plain_counts, plain_trips = fit(counts)
    for table in lay_out(counts):
        found, fitted = fit(table.sample(frac=1, random_state=seed))
        assert found == pytest.approx(plain_counts, rel=1e-9)
        assert fitted == pytest.approx(plain_trips, rel=1e-9)


def test_many_counts_get_the_answer_of_the_direct_method(monkeypatch):
    rng, pairs, sites = np.random.default_rng(0), 80, 200
    ends = rng.integers(0, 10, (2, pairs))
    prior = adjust.Prior.of(np.full(pairs, 30.0), *ends, np.zeros(10, bool), rng.random(pairs))
    shares = sparse.csr_array(rng.random((sites, pairs)) < 0.1, dtype=float)
    counts = shares @ (prior.trips * rng.lognormal(0, 0.3, pairs))
    start = adjust.Adjusted(prior.trips, adjust.Trust(0.5, np.full(sites, 100.0)))
    direct = adjust.adjust_trips(prior, shares, counts, np.arange(sites), start)
    monkeypatch.setattr(adjust, "_FEW_COUNTS", 50)
    iterated = adjust.adjust_trips(prior, shares, counts, np.arange(sites), start)
    assert iterated.trips == pytest.approx(direct.trips, rel=1e-4)
    sampled = adjust.adjust_trips(prior, shares, counts, np.arange(sites), None)
    assert shares @ sampled.trips == pytest.approx(counts, rel=0.1)
