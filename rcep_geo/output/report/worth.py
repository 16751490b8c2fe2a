"""What the plan is worth over the years, and how much of it rests on what was assumed."""

from __future__ import annotations

from typing import Any

from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.sensitivity import ASSUMPTIONS

_SURE_SHARE = 0.8
"""A project is counted as sure if this share of the plans under other assumptions choose it."""


def appraisal(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the appraisal, with and without induced trips."""
    found = contents.summary.get("appraisal")
    if not found or figures.opening(contents) == "bottlenecks":
        return None
    # The releases that gave no margin counted nothing of a road after the years appraised.
    has_life = "margin" in contents.summary["equilibrium"]["nominal"]
    return {**found, "life": contents.options["life"] if has_life else 0}


def sensitivity(contents: ResultTables) -> dict[str, Any] | None:
    """Gather how far each assumption moves the plan, and how much of the plan stays."""
    if "sensitivity" not in contents.summary or "projects" not in contents.extras:
        return None
    found, projects = contents.summary["sensitivity"], contents.extras["projects"]
    sure = projects["spend"][projects["share_chosen"] >= _SURE_SHARE]
    return {
        "runs": found["runs"],
        "rows": [
            ASSUMPTIONS[name]._asdict() | changed for name, changed in found["assumptions"].items()
        ],
        "sure": {
            "count": len(sure),
            "share": sure.sum() / (projects["spend"].sum() or 1),
            "least": _SURE_SHARE,
        },
    }
