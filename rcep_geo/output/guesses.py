"""The roads worth checking first: those whose lanes were guessed, by what rests on the guess."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rcep_geo.core.figures import street_names
from rcep_geo.core.guessed_lanes import mark_guessed

TITLE = "Roads to check first"
FULLNESS = "100 * flow_worst_vph / (capacity_vph + added_vph)"
"""An expression for worst-case flow in per cent of capacity, valid in QGIS, SQLite and pandas."""
IS_GUESSED = "(assumed LIKE 'lanes%' OR assumed LIKE '%,lanes%')"
"""A condition for QGIS and SQLite: the arc's number of lanes was guessed."""


class Grade(NamedTuple):
    """One class of the map. Each is wider and darker than the last of its colour."""

    least: float
    """The lower limit of the class, in per cent of capacity or of the plan's cost."""
    label: str
    colour: str
    width: float
    """The width of its line, in mm."""


BY_FULLNESS = (
    Grade(75, "Not widened, over 75% full", "#a6cee8", 0.4),
    Grade(99.9, "Not widened, full", "#3f93cc", 0.55),
)
"""Grades for roads that are not widened. Full is 99.9%, to allow for the solver's tolerance."""
BY_COST = (
    Grade(0, "Under 1% of the plan's cost", "#e59ac4", 0.75),
    Grade(1, "1 to 5% of the plan's cost", "#c2338b", 1.15),
    Grade(5, "5% or more of the plan's cost", "#5c0a4e", 1.6),
)
"""Grades for widened roads, by the cost of all a street's guessed arcs, as one arc may be short."""
GRADES = (*BY_FULLNESS, *BY_COST)


def select_guessed(arcs: pd.DataFrame) -> pd.DataFrame:
    """Return a plan's arcs with guessed lanes that are widened or nearly full.

    Each has its `street`, its `fullness` and its `grade`, which is a place in `GRADES`.
    """
    is_guessed = mark_guessed(arcs)
    roads = arcs[is_guessed]
    street = street_names(roads)
    fullness = roads.eval(FULLNESS) if "flow_worst_vph" in roads else np.nan
    roads = roads.assign(street=street, fullness=fullness)
    share = 100 * roads["spend"].groupby(street).transform("sum") / (arcs["spend"].sum() or 1.0)
    grade = np.where(
        roads["added_vph"] > 0,
        len(BY_FULLNESS) + _find_grade(share, BY_COST),
        _find_grade(roads["fullness"], BY_FULLNESS),
    )
    graded: pd.DataFrame = roads.assign(grade=grade)[grade >= 0]
    return graded


def _find_grade(values: pd.Series, grades: tuple[Grade, ...]) -> Any:
    """Return each value's place among the grades, or -1 if it is below them all."""
    return np.searchsorted([grade.least for grade in grades], values.fillna(0), "right") - 1
