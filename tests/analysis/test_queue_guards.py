"""Counts and observed times where drivers queue, against hand calculations."""

import numpy as np
import pandas as pd
import pyogrio
import pytest
from note_codes import noted
from observed_days import QUICK, as_table
from small_plan import edit

import rcep_geo
from rcep_geo.analysis.calibration.capacity import raise_capacity

pytestmark = pytest.mark.slow


def roads(ends, **columns):
    """Return roads of 1 km, a minute and one guessed lane of 1,000 vph, or as in `columns`."""
    if "lanes" not in columns and "capacity_vph" not in columns:
        columns |= {"lanes": 1, "assumed": "lanes"}
    arcs = pd.DataFrame(ends, columns=["from_node", "to_node"]).rename_axis("arc_id").reset_index()
    usual = {"road_class": "tertiary", "length_m": 1000, "time_min": 1.0, "lane_capacity_vph": 1000}
    return arcs.assign(**usual | {"bpr_alpha": 0.15, "bpr_beta": 4, "capacity_vph": None} | columns)


def chain(steps, **columns):
    return roads([(node, node + 1) for node in range(steps)], **columns)


def trips(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "trips"])


def counts(by_arc):
    return pd.DataFrame({"arc_id": list(by_arc), "count_vph": list(by_arc.values())})


def seen(*minutes):
    return as_table(np.tile(np.array(minutes, float), (3, 1, 1)))


def corrections(result):
    return [row.reason for row in result._contents.notes.problems if row.kind == "capacity"]


def test_a_count_adds_lanes_as_far_as_its_traffic_goes(tmp_path):
    """Of the 2,100 on arc 1, all came by arc 0, 95% go on by arc 2, and 57% then by arc 4."""
    arcs = roads([(0, 1), (1, 2), (2, 3), (2, 4), (3, 5), (3, 6)])
    demand, path = trips((0, 4, 100), (0, 5, 1200), (0, 6, 800)), tmp_path / "a.gpkg"
    result = rcep_geo.prepare(arcs, demand, counts=counts({1: 2100}), output=path)
    assert result.arcs["lanes"].tolist() == [3, 3, 2, 1, 1, 1]
    assert result.arcs["capacity_vph"].tolist() == [3000, 3000, 2000, 1000, 1000, 1000]
    assert result.arcs["cost_per_vph"].nunique() == 1
    assert result.tables["counts"]["modelled_vph"].tolist() == pytest.approx([2100])
    assert len(noted(result, "capacity_from_counts")) == 1
    assert pyogrio.read_dataframe(path, layer="problems")["kind"].tolist() == ["capacity"] * 3

    edit(path, "UPDATE counts SET count_vph = 3500")
    stored = rcep_geo.prepare(path)
    assert stored.arcs["capacity_vph"].tolist() == result.arcs["capacity_vph"].tolist()
    assert corrections(stored) == corrections(result)


def test_given_lanes_each_carry_more_at_the_same_price():
    arcs, demand = chain(1, lanes=2, lane_capacity_vph=None), trips((0, 1, 3000))
    old = rcep_geo.prepare(arcs, demand).arcs.iloc[0]
    new = rcep_geo.prepare(arcs, demand, counts=counts({0: 3000})).arcs.iloc[0]
    assert (new.lanes, new.lane_capacity_vph, new.capacity_vph) == pytest.approx((2, 1575, 3150))
    assert new.cost_per_vph * 1575 == pytest.approx(old.cost_per_vph * old.lane_capacity_vph)
    assert new.max_added_vph / 1575 == pytest.approx(old.max_added_vph / old.lane_capacity_vph)


@pytest.mark.parametrize(
    ("columns", "options", "vph"),
    [
        ({"lanes": 1}, {}, 1500),
        ({"capacity_vph": "two lanes", "lane_capacity_vph": None}, {}, 3000),
        ({}, {"no_fit": True}, 1500),
        ({}, {"congestion": "bpr"}, 1500),
        ({}, {}, 15_000),
    ],
)
def test_what_a_count_leaves_alone(columns, options, vph):
    if "capacity_vph" in columns:  # Then it looks just like two given lanes.
        lane = rcep_geo.read_network(chain(1, lane_capacity_vph=None)).arcs["capacity_vph"][0]
        columns = columns | {"capacity_vph": 2 * lane}
    network = rcep_geo.read_network(chain(1, **columns))
    result = rcep_geo.prepare(network, trips((0, 1, vph)), counts=counts({0: vph}), **options)
    assert result.arcs["capacity_vph"].tolist() == network.arcs["capacity_vph"].tolist()
    assert not noted(result, "capacity_from_counts")
    assert any("more vehicles were counted" in line for line in result.summary["warnings"])


def test_an_edited_capacity_stays(tmp_path):
    path = tmp_path / "a.gpkg"
    rcep_geo.prepare(chain(2, lane_capacity_vph=None), trips((0, 2, 2100)), output=path)
    edit(path, "UPDATE arcs SET capacity_vph = 2 * capacity_vph WHERE arc_id = 0")
    before = rcep_geo.prepare(path).arcs["capacity_vph"]
    after = rcep_geo.prepare(path, counts=counts({0: 2100})).arcs["capacity_vph"]
    assert after[0] == before[0] < 2100 <= after[1]


@pytest.mark.parametrize(("vph", "lanes"), [(1500, [1, 1]), (2700, [3, 1])])
def test_a_two_way_count_is_split_as_in_the_model(vph, lanes):
    """With 2,200 and 500 trips, a queue lets 1,500 by, and 2,700 shows that there is none."""
    both = pd.DataFrame({"arc_ids": ["0;1"], "count_vph": vph})
    demand = trips((0, 1, 2200), (1, 0, 500))
    result = rcep_geo.prepare(roads([(0, 1), (1, 0)]), demand, counts=both)
    assert result.arcs["lanes"].tolist() == lanes


def fit_beside_a_bottleneck(bottleneck_trips, counted, excess=0.5, **columns):
    """Fit ten roads of two arcs, whose trips are `excess` × their counts, and one of 1,000 vph."""
    ends = [(3 * road + step, 3 * road + step + 1) for road in range(11) for step in (0, 1)]
    arcs = roads(ends, lanes=[1, *[5] * 21], **columns)
    volumes = 600 + 50 * np.arange(1, 11)
    demand = trips(
        (0, 2, bottleneck_trips),
        *((3 * n, 3 * n + 2, v * excess) for n, v in enumerate(volumes, 1)),
    )
    table = counts({1: counted} | {2 * n: vph for n, vph in enumerate(volumes, 1)})
    return rcep_geo.prepare(arcs, demand, counts=table)


@pytest.mark.parametrize(
    ("before", "counted", "least", "most"),
    [(1500, 1000, 1450, 3000), (750, 1200, 1200, 1500)],
    ids=["a real queue stays", "no trips are made up to feed it"],
)
def test_the_fit_behind_a_queue(before, counted, least, most):
    result = fit_beside_a_bottleneck(before, counted)
    assert result.summary["counts"]["moved"]
    assert least <= result.demand["trips"][0] <= most


def test_a_queue_that_the_count_denies_does_not_stall_the_fit():
    fitted = fit_beside_a_bottleneck(1500, 600, excess=2.5).demand["trips"]
    assert fitted[0] == pytest.approx(600, rel=0.01)


def test_a_held_out_count_corrects_nothing_in_its_own_fold():
    result = fit_beside_a_bottleneck(750, 1500, assumed="lanes")
    count = result.tables["counts"].iloc[0]
    assert (count.fitted_vph, count.held_out_vph) == pytest.approx((1500, 1000), rel=0.01)


def test_a_wait_is_taken_out_of_an_observed_time_by_subtraction():
    """With 1,200 trips for 1,000 vph the wait is 6 minutes, and 8.3 − 6 is 2 × 1.15."""
    arcs, options = chain(1, time_min=1.5), QUICK | {"gamma": 0, "equilibrium": True}
    plan = rcep_geo.plan(arcs, trips((0, 1, 1200)), observed=seen(8.3), **options)
    assert plan.tables["observed"]["congestion_share"].tolist() == pytest.approx([1 - 2 / 8.3])
    assert plan.summary["equilibrium"]["nominal"]["before"] == pytest.approx(1200 * 8.3)
    assert not noted(plan, "capacity_from_observed") + noted(plan, "congestion_overshoot")


def test_a_quick_road_has_no_queue_and_nor_has_the_next():
    result = rcep_geo.prepare(chain(9), trips((0, 9, 1500)), observed=seen(1.1))
    assert result.arcs["lanes"].tolist() == [2] * 9
    assert len(noted(result, "capacity_from_observed")) == 1
    assert len(corrections(result)) == 9
    assert not noted(result, "congestion_overshoot")


def test_a_capacity_rises_only_until_the_wait_fits():
    """Of 7.15 minutes, 6 can be a wait. That is the wait of 1,800 trips for 1,500 vph."""
    arcs = chain(1, lanes=1, lane_capacity_vph=None)
    result = rcep_geo.prepare(arcs, trips((0, 1, 1800)), observed=seen(7.15))
    assert result.arcs["capacity_vph"].tolist() == pytest.approx([1500])
    assert result.tables["observed"]["congestion_share"].tolist() == pytest.approx([1 - 1 / 7.15])


@pytest.mark.parametrize(("columns", "options"), [({"lanes": 1}, {}), ({}, {"congestion": "bpr"})])
def test_what_observed_times_only_doubt(columns, options):
    result = rcep_geo.prepare(chain(1, **columns), trips((0, 1, 1500)), observed=seen(1), **options)
    assert result.arcs["capacity_vph"].tolist() == [1000]
    assert noted(result, "congestion_overshoot")
    assert not noted(result, "capacity_from_observed")


def test_stored_observations_correct_nothing():
    stored = rcep_geo.prepare(chain(1), trips((0, 1, 500)), observed=seen(1))
    assert rcep_geo.prepare(stored, trips((0, 1, 1500))).arcs["capacity_vph"].tolist() == [1000]


def test_a_capacity_that_is_just_enough_stays():
    arcs = rcep_geo.read_network(chain(2)).arcs
    assert raise_capacity(arcs, np.array([1000.0, 2000.0]), "counts")["lanes"].tolist() == [1, 2]
