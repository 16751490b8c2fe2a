"""With several peaks, the summary says which of them its trips are for."""

import pytest
from instances import arcs_of, trips_of

import rcep_geo


@pytest.mark.slow
def test_the_total_says_which_peaks_it_holds(tmp_path):
    arcs = arcs_of((1, 2, 100, 1, 1, 1, 50))
    trips = trips_of((1, 2, 30), (1, 2, 80)).assign(peak=["am", "pm"])
    both = rcep_geo.prepare(arcs, trips).summary["trips"]
    assert (both["total"], both["peaks"], both.get("peak")) == (110, 2, None)
    plan = rcep_geo.plan(arcs, trips, budget=0, no_compare=True, output=tmp_path / "plan.gpkg")
    worst = plan.summary["trips"]
    assert (worst["total"], worst["peaks"], worst["peak"]) == (80, 1, "pm")
    plan.to_report(tmp_path / "plan.html")
    assert "in the costliest peak (pm)" in (tmp_path / "plan.html").read_text(encoding="utf-8")
