"""User equilibrium, against Braess's example and the best known flows of two public networks."""

import numpy as np
import pandas as pd
import pytest
from instances import arcs_of, trips_of

import rcep_geo


def braess(middle_capacity):
    """Braess's times, 10x, 50 + x and 10 + x, as curves with β = 1."""
    tiny = 1e-6
    rows = [(1, 3, tiny, 10), (1, 4, 50, 1), (3, 2, 50, 1), (4, 2, tiny, 10), (3, 4, 10, 1)]
    arcs = arcs_of(*((a, b, 1, time, time, 1, 0) for a, b, time, _ in rows))
    arcs = arcs.assign(bpr_alpha=[slope / time for *_, time, slope in rows], bpr_beta=1.0)
    arcs.loc[4, ["capacity_vph", "max_added_vph", "name"]] = middle_capacity, 1, "Short cut"
    return arcs


def planned(arcs, trips, **options):
    options = {"congestion": "bpr", "demand_band": 0, "equilibrium": True, "budget": 1} | options
    return rcep_geo.plan(arcs, trips, **options)


def test_the_harmful_link_of_braess_is_caught():
    # Of 4 trips, 8/13 would best take the short cut; left to themselves, 44/13 do.
    plan = planned(braess(0), trips_of((1, 2, 4)))
    assert plan.arcs["added_vph"][4] == pytest.approx(1, rel=1e-3)
    figures = plan.summary["equilibrium"]["nominal"]
    assert figures["promised"] > 0
    assert figures["before"] == pytest.approx(4 * 72, rel=1e-5)
    assert figures["after"] == pytest.approx(4 * (50 + 4 / 13 + 480 / 13), rel=1e-3)
    assert plan.tables["equilibrium"]["flow_after_nominal_vph"][4] == pytest.approx(
        44 / 13, rel=1e-3
    )
    assert plan.projects["equilibrium_nominal_hours"][0] == pytest.approx(
        figures["saved"] / 60, rel=1e-3
    )
    told = " ".join(plan.summary["warnings"])
    assert "robust plan makes traffic worse" in told
    assert "better off without: Short cut" in told


@pytest.mark.slow
@pytest.mark.parametrize("congestion", ["capacity", "bpr"])
def test_a_plan_that_helps_is_not_doubted(congestion, tmp_path):
    arcs = arcs_of((1, 2, 100, 10, 15, 1, 100))
    peaks = [trips_of((1, 2, 100)), trips_of((1, 2, 200))]
    options = {"congestion": congestion, "budget": 100, "demand_band": 0.5}
    plan = planned(arcs, peaks, output=tmp_path / "plan.gpkg", **options)
    worst = plan.summary["equilibrium"]["worst_case"]
    if congestion == "bpr":
        times = [15 * (1 + 0.15 * fullness**4) for fullness in (3, 1.5)]
    else:
        times = [15 * 1.15 + 30 * (fullness - 1) for fullness in (3, 1.5)]
    assert [worst["before"] / 300, worst["after"] / 300] == pytest.approx(times)
    row = plan.tables["equilibrium"].iloc[0]
    assert (row["vc_before_nominal"], row["vc_after_worst"]) == pytest.approx((2, 1.5))
    assert not any("drivers" in warning for warning in plan.summary["warnings"])
    again = rcep_geo.evaluate(tmp_path / "plan.gpkg").summary["equilibrium"]["worst_case"]
    assert again["saved"] == pytest.approx(worst["saved"])


@pytest.mark.slow
def test_a_plan_that_helps_little_is_told():
    plan = planned(
        arcs_of((1, 2, 100, 60, 60, 1, 100)),
        trips_of((1, 2, 101)),
        congestion="capacity",
        budget=1,
        unserved_penalty=6000,
    )
    assert any("helps little" in warning for warning in plan.summary["warnings"])


@pytest.mark.slow
def test_trips_that_need_the_plan_pay_the_penalty_and_do_not_fail_the_rest():
    arcs = arcs_of((1, 2, 0, 1, 1, 1, 1), (3, 4, 10, 2, 2, 1, 0))
    plan = planned(arcs, trips_of((1, 2, 1), (3, 4, 10)), unserved_penalty=40)
    figures = plan.summary["equilibrium"]["nominal"]
    assert figures["before"] == pytest.approx(1 + 40 + 10 * 2 * 1.15)
    assert figures["after"] == pytest.approx(1.15 + 10 * 2 * 1.15)


def test_supplies_cannot_go_with_a_curve():
    arcs = arcs_of(*((a, b, 9, 1, 1, 1, 0) for a in (1, 2) for b in (3, 4)))
    supply = pd.DataFrame({"node": [1, 2, 3, 4], "supply": [1, 2, -2, -1]})
    with pytest.raises(rcep_geo.InputError, match="cannot hold several sources"):
        planned(arcs, supply)


@pytest.mark.parametrize(("name", "total"), [("SiouxFalls", 7_480_225.3), ("Anaheim", 1_419_913.9)])
def test_matches_the_best_known_flows(real_data, name, total):
    folder = real_data / "data" / "tntp" / name
    net, trips, flows = (next(folder.glob(f"*_{kind}.tntp*")) for kind in ("net", "trips", "flow"))
    plan = planned(net, trips, budget=0, no_compare=True)
    assert plan.summary["equilibrium"]["nominal"]["before"] == pytest.approx(total, rel=1e-4)
    known = pd.read_csv(flows, sep=r"\s+").set_index(["From", "To"])["Volume"]
    known = known[pd.MultiIndex.from_frame(plan.arcs[["from_node", "to_node"]])].to_numpy()
    off = np.abs(plan.tables["equilibrium"]["flow_before_nominal_vph"] - known)
    assert off.sum() < 1e-3 * known.sum()
