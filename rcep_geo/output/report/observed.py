"""The plans on the observed days, and the roads whose times stray most."""

from __future__ import annotations

from typing import Any

import pandas as pd

from rcep_geo.core.data import ResultTables
from rcep_geo.core.summary import PLANS, lead_plan
from rcep_geo.output.plots.observed import observed_chart

_LEAST_RELIABLE = 8


def section(contents: ResultTables) -> dict[str, Any] | None:
    """Gather each plan's times on the observed days, and the least reliable roads."""
    summary, replay = contents.summary.get("observed"), contents.extras.get("replay")
    if summary is None or replay is None or replay.empty:
        return None
    lead, plans = lead_plan(contents.summary), dict(iter(replay.groupby("plan", sort=False)))
    return {
        "is_held_out": summary["tested_on"] == "held_out",
        "plot": observed_chart(plans[lead], PLANS[lead].lower()) if lead in plans else None,
        "plans": {PLANS[name]: _summarise(days) for name, days in plans.items() if name in PLANS},
        "roads": _list_least_reliable(contents),
    }


def _summarise(replay: pd.DataFrame) -> dict[str, float]:
    return {
        "usual": replay["usual"].iloc[0],
        "mean": replay["cost"].mean(),
        "worst": replay["cost"].max(),
        "promised": replay["promised"].iloc[0],
    }


def _list_least_reliable(contents: ResultTables) -> list[dict[str, Any]]:
    """Rank arcs by the time that their traffic loses in a bad hour, so that busy ones lead."""
    if (roads := contents.extras.get("reliability")) is None:
        return []
    arcs = contents.arcs.set_index(contents.arcs["arc_id"].astype(str))
    flow = roads["arc_id"].astype(str).map(arcs["flow_worst_vph"])
    table = pd.DataFrame(roads).assign(
        flow=flow, lost=flow * (roads["bad_min"] - roads["usual_min"])
    )
    table = table[table["lost"] > 0].nlargest(_LEAST_RELIABLE, "lost")
    return list(table.assign(name=table["name"].fillna("")).to_dict("records"))
