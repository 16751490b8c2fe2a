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
    """Gather how far each assumption moves the programme or else the plan, and what stays."""
    if not (found := contents.summary.get("sensitivity")):
        return None
    subject = found.get("subject", "plan")
    projects = contents.extras.get("programme" if subject == "programme" else "projects")
    if projects is None:
        return None
    if subject == "programme":
        projects = projects[projects["is_built"].astype(bool)].rename(columns={"cost": "spend"})
    sure = projects["spend"][projects["share_chosen"] >= _SURE_SHARE]
    return {
        "runs": found["runs"],
        "subject": subject,
        "builds": not projects.empty,
        "rows": [
            ASSUMPTIONS[name]._asdict() | changed for name, changed in found["assumptions"].items()
        ],
        "sure": {
            "count": len(sure),
            "share": sure.sum() / (projects["spend"].sum() or 1),
            "least": _SURE_SHARE,
        },
    }
