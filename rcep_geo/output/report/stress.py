"""The report's section on the stress test: each plan over random days."""

from typing import Any

from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.summary import PLANS, name_plan
from rcep_geo.output.plots.stress import stress_chart

_FULLEST = 10


def section(contents: ResultTables) -> dict[str, Any] | None:
    """Gather each plan's figures over the draws, their plot, and the roads most often full."""
    if "stress" not in contents.summary:
        return None
    test, draws = contents.summary["stress"], contents.extras.get("draws")
    return {
        **test,
        "plans": {PLANS[name]: plan for name, plan in test["plans"].items()},
        "missing": [
            name_plan(name) for name in figures.known_plans(contents) if name not in test["plans"]
        ],
        "plot": None if draws is None or draws.empty else stress_chart(draws),
        "fullest": _fullest(contents),
    }


def _fullest(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the streets that still fill up. Each is shown by its arc that is most often full."""
    if (table := contents.extras.get("fullness")) is None:
        return None
    names = figures.street_names(contents.arcs).set_axis(contents.arcs["arc_id"].astype(str))
    full = table.assign(street=table["arc_id"].astype(str).map(names))[table["full_after"] > 0]
    by_street = full.groupby("street")
    full = full.assign(
        arcs=by_street["full_after"].transform("size"),
        often=by_street["full_after"].transform("sum"),
    )
    streets = full.sort_values(["full_after", "often"], ascending=False, kind="stable")
    streets = streets.drop_duplicates("street")
    return {
        "rows": streets.head(_FULLEST).to_dict("records"),
        "streets": len(streets),
        "has_before": table["full_before"].notna().any(),
    }
