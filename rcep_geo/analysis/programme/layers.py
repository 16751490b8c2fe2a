"""Lay out a programme as its layers."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.analysis.appraisal.projects import name_apart, tabulate_projects
from rcep_geo.analysis.programme.brief import Brief
from rcep_geo.analysis.programme.doubts import Doubter
from rcep_geo.analysis.programme.figures import Line, Programme
from rcep_geo.analysis.programme.users import Users
from rcep_geo.core.arrays import Floats
from rcep_geo.core.data import Study
from rcep_geo.formulation import Formulation

_LEAST_FLOW_SHARE = 0.01
"""A road is listed for a project if it carries this share of the project's users."""


def tabulate_programme(study: Study, brief: Brief, programme: Programme) -> dict[str, pd.DataFrame]:
    """Return the layers `programme` and `project_flows`."""
    arcs, lines, doubter = study.network.arcs, programme.lines, Doubter(study, brief.roads)
    projects = name_apart([line.project for line in lines])
    peaks = programme.traffic.planned.peaks if programme.traffic else []
    users = [Users.of(peaks, project.arcs) if peaks else None for project in projects]
    doubts = [
        "; ".join([*doubter.list_doubts(line.project, found), *line.doubts])
        for line, found in zip(lines, users, strict=True)
    ]
    figures = pd.DataFrame(lines, columns=Line._fields).drop(columns=["project", "doubts"])
    is_built = figures["is_built"].astype(bool)
    table = tabulate_projects(arcs, projects).assign(
        **figures.astype(dict.fromkeys(figures.columns.drop(["is_built", "reason"]), float))
    )
    table = table.assign(
        rank=np.arange(1.0, len(table) + 1),
        is_built=is_built,
        year=np.where(is_built, 0.0, np.nan),
        added_lanes=table["added_lanes"].round(3),
        cost=table["spend"],
        share_chosen=np.nan,
        doubts=pd.Series([text or None for text in doubts], dtype=object),
    )
    flows = [
        _tabulate_users(arcs, project.name, found)
        for project, line, found in zip(projects, lines, users, strict=True)
        if line.is_built and found
    ]
    layers = {"programme": table[[*schema.PROGRAMME, "geometry"]]}
    return layers | ({"project_flows": pd.concat(flows)} if flows else {})


def _tabulate_users(arcs: gpd.GeoDataFrame, project: str, users: Users) -> gpd.GeoDataFrame:
    flow = users.flow[: len(arcs)]
    is_listed = (flow > _LEAST_FLOW_SHARE * users.trips.sum()) & ~arcs["is_connector"]
    table = arcs[["arc_id", "geometry"]].assign(project=project, flow_vph=flow)[is_listed]
    return table[[*schema.PROJECT_FLOWS, "geometry"]]


def share_among_zones(study: Study, formulation: Formulation, programme: Programme) -> Floats:
    """Return the vehicle-hours that the trips from each zone gain, in a mean peak."""
    if (traffic := programme.traffic) is None:
        return np.full(len(study.zones), np.nan)
    peaks = zip(traffic.today.peaks, traffic.planned.peaks, strict=True)
    minutes = [before.trips * (before.trip_minutes - after.trip_minutes) for before, after in peaks]
    by_origin = pd.Series(np.concatenate(minutes) / 60 / len(minutes))
    by_origin = by_origin.groupby(study.trips["origin"].to_numpy()[formulation.rows]).sum()
    return np.array(study.zones["zone_id"].map(by_origin).fillna(0.0), float)
