"""A plan as a list of projects: what each builds, where, and for how much."""

from __future__ import annotations

from itertools import compress

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.analysis.appraisal.corridors import find_sites, measure_site
from rcep_geo.analysis.appraisal.naming import Gazetteer
from rcep_geo.analysis.appraisal.road_map import RoadMap
from rcep_geo.analysis.base import Solved
from rcep_geo.core import guessed_lanes
from rcep_geo.core.arrays import Floats
from rcep_geo.core.geometry import merge_lines
from rcep_geo.network.pieces import restore_uncut_ends
from rcep_geo.solve.whole.works import Project

_MINOR_SHARE, _FEWEST_MINOR = 1e-3, 2
"""Sites that each take less than this share of the money are one project, if there are so many."""
_LANE_ROUNDING = 1e-6
"""The share of a lane that may be rounding, and so needs no further whole one."""


def list_projects(solved: Solved) -> list[Project]:
    """Return the leading plan's projects, the costliest first, each with a name of its own."""
    formulation, comparison = solved.formulation, solved.comparison
    catalogue, to_rows = formulation.catalogue, formulation.arc_map.to_rows
    added = to_rows(comparison.added[comparison.lead])
    built = comparison.solution.built
    if built is None:
        built = catalogue.within(added)
    built = built[len(built) - len(catalogue.names) :]
    projects = list(compress(catalogue.projects, built))
    rest, price = catalogue.beyond(added, built), to_rows(formulation.worst.price)
    if rest.any():
        projects += _gather_minor_works(_list_widenings(RoadMap(solved.study.network), rest, price))
    return name_apart(sorted(projects, key=lambda project: -project.spend))


def name_apart(projects: list[Project]) -> list[Project]:
    """Put a number after each name that an earlier project has too."""
    earlier = pd.Series(0, [project.name for project in projects]).groupby(level=0).cumcount()
    return [
        project._replace(name=f"{project.name} ({count + 1})") if count else project
        for project, count in zip(projects, earlier, strict=True)
    ]


def _list_widenings(roads: RoadMap, added: Floats, price: Floats) -> list[Project]:
    names, projects = Gazetteer(roads), []
    for site in find_sites(roads, np.flatnonzero(added)):
        rows, length = site.rows, measure_site(roads, site) if roads.is_placed else None
        spend = float(added[rows] @ price[rows])
        projects.append(Project(names.name(site), site.kind, rows, added[rows], spend, length))
    return projects


def _gather_minor_works(projects: list[Project]) -> list[Project]:
    """Make one project of those that cost next to nothing. Alone, their value would be noise."""
    least = _MINOR_SHARE * sum(project.spend for project in projects)
    minor = [project for project in projects if project.spend < least]
    if len(minor) < _FEWEST_MINOR:
        return projects
    lengths = [project.length_m for project in minor if project.length_m is not None]
    gathered = Project(
        f"Minor works at {len(minor):,} places",
        "minor works",
        np.concatenate([project.arcs for project in minor]),
        np.concatenate([project.added for project in minor]),
        sum(project.spend for project in minor),
        sum(lengths) if lengths else None,
    )
    return [*(project for project in projects if project.spend >= least), gathered]


def tabulate_projects(arcs: gpd.GeoDataFrame, projects: list[Project]) -> gpd.GeoDataFrame:
    """Return the layer `projects`, with the figures of value still blank."""
    columns = [*schema.PROJECTS, "geometry"]
    table = _describe(arcs, projects) if projects else pd.DataFrame(columns=columns)
    table = table.reindex(columns=columns)
    numbers = [name for name, column in schema.PROJECTS.items() if column.kind == "number"]
    flags = [name for name, column in schema.PROJECTS.items() if column.kind == "flag"]
    table = table.astype(dict.fromkeys(numbers, float)).assign(**dict.fromkeys(flags, False))
    return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(table["geometry"], crs=arcs.crs))


def _describe(arcs: gpd.GeoDataFrame, projects: list[Project]) -> pd.DataFrame:
    number = np.repeat(np.arange(len(projects)), [len(project.arcs) for project in projects])
    arcs = arcs.iloc[np.concatenate([project.arcs for project in projects])].reset_index(drop=True)
    added = pd.Series(np.concatenate([project.added for project in projects]))
    lane, price, metres = arcs["lane_capacity_vph"], arcs["cost_per_vph"], arcs["length_m"]
    lanes = added / lane

    def add_up(values: pd.Series) -> pd.Series:
        return values.groupby(number).sum(min_count=1)

    table = pd.DataFrame(projects)
    lane_metres, all_metres = add_up(lanes * metres), add_up(metres)
    whole_costs = np.ceil(lanes - _LANE_ROUNDING).clip(lower=1) * lane * price
    whole_cost = add_up(whole_costs).mask(whole_costs.isna().groupby(number).any())
    spending = arcs[["assumed"]].assign(spend=added * price).groupby(number)
    roads = pd.DataFrame(arcs[["arc_id", "part_of", "from_node", "to_node", "length_m"]])
    return table.assign(
        length_m=[
            _measure(roads[number == row]) if project.length_m is None else project.length_m
            for row, project in enumerate(projects)
        ],
        added_lanes=(lane_metres / all_metres).where(all_metres > 0, lanes.groupby(number).mean()),
        lane_km=lane_metres / 1000,
        added_vph=added.groupby(number).max(),
        whole_lane_cost=whole_cost.where(table["work"].isna(), table["spend"]),
        guessed_share=[guessed_lanes.guessed_share(rows, rows["spend"]) for _, rows in spending],
        arc_ids=arcs["arc_id"].groupby(number).agg(";".join),
        geometry=[merge_lines(lines) for _, lines in arcs.geometry.groupby(number)],
    )


def _measure(arcs: pd.DataFrame) -> float:
    """Return the metres of road. One that is widened both ways is as long as one of them."""
    roads = restore_uncut_ends(arcs).sort_values("length_m", na_position="first")
    ends = map(frozenset, zip(roads["from_node"], roads["to_node"], strict=True))
    longest = dict(zip(ends, roads["length_m"], strict=True))
    return float(pd.Series(longest.values()).sum(min_count=1))
