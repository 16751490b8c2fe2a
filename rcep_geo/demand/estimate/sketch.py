"""Zones from the streets alone: a grid, weighted by the length of local street in each cell."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.notes import Notes
from rcep_geo.demand.zoning.sites import Sites, locate
from rcep_geo.demand.zoning.streets import LOCAL, StreetAccess
from rcep_geo.options.demand import DemandOptions

_LEAST_LOCAL_SHARE = 0.2
_SAMPLE_M = 100.0
_LEAST_CELL_M = 200.0


def sketch_zones(
    streets: StreetAccess, crs: Any, options: DemandOptions, notes: Notes
) -> tuple[gpd.GeoDataFrame, Sites]:
    """Lay a grid over each island. A cell produces and attracts trips by its local streets."""
    samples, kind = _sample_streets(streets)
    total_km, wanted = samples["km"].sum(), min(options.sketch_zones, options.max_zones)
    cells = pd.concat(
        [
            _grid(part, round(wanted * part["km"].sum() / total_km)).assign(island=island)
            for island, part in samples.groupby("island")
        ],
        ignore_index=True,
    )
    total = options.total_trips or options.sketch_trips_per_km * total_km
    notes.warn(
        "No zones or trips were given, so this is only a sketch: trips are guessed from the length "
        "of the streets. Give --zones with population, or --demand, before relying on the plan."
    )
    how_many = f"{total:,.0f} trips, {total / total_km:,.3g} for each of {total_km:,.0f} km of"
    if options.total_trips:
        how_many = f"{total:,.0f} trips in all, shared by the length of"
    notes.assume(f"Sketch: {how_many} {kind}, among {len(cells):,} grid zones.", "estimate")
    trips, shapes = cells["km"] * total / total_km, cells["shape"].to_numpy()
    zones = gpd.GeoDataFrame(
        {"zone_id": [f"S{number + 1}" for number in range(len(cells))]},
        geometry=streets.on_map(shapes, crs),
    ).assign(population=np.nan, jobs=np.nan, produced=trips, attracted=trips)
    centre, island = cells[["x", "y"]].to_numpy(), cells["island"].to_numpy()
    return zones, locate(shapes, streets, centre=centre, island=island)


def _sample_streets(streets: StreetAccess) -> tuple[pd.DataFrame, str]:
    """Return a point per 100 m of local street (any road if few are local), and that kind."""
    arcs = streets.arcs
    lines = arcs.geometry.to_numpy()
    once = ~pd.Series(shapely.to_wkb(shapely.normalize(lines))).duplicated().to_numpy()
    metres = shapely.length(lines) * once
    local = metres * arcs["road_class"].isin([*LOCAL, "unknown"]).to_numpy()
    enough = local.sum() >= _LEAST_LOCAL_SHARE * metres.sum()
    metres = local if enough else metres
    count = np.ceil(metres / _SAMPLE_M).astype(np.int64)
    arc = np.repeat(np.arange(len(arcs)), count)
    along = (np.arange(len(arc)) - (count.cumsum() - count)[arc] + 0.5) / count[arc]
    xy = shapely.get_coordinates(shapely.line_interpolate_point(lines[arc], along, normalized=True))
    samples = {
        "x": xy[:, 0],
        "y": xy[:, 1],
        "km": metres[arc] / count[arc] / 1000,
        "island": streets.island[streets.tree.query(xy)[1]],
    }
    return pd.DataFrame(samples), "local street" if enough else "road (few are local streets)"


def _grid(samples: pd.DataFrame, most: int) -> pd.DataFrame:
    """Sum the samples' km in the smallest square cells of which at most `most` hold a street."""
    xy, km = samples[["x", "y"]].to_numpy(), samples["km"].to_numpy()
    corner = xy.min(axis=0)
    small, side = _LEAST_CELL_M, max(_LEAST_CELL_M, np.ptp(xy, axis=0).max() + 1.0)
    for _ in range(12):
        trial = np.sqrt(small * side)
        fits = _cell_numbers(xy - corner, trial).max() < most
        small, side = (small, trial) if fits else (trial, side)
    cell = _cell_numbers(xy - corner, side)
    length = np.bincount(cell, km)
    x, y = (np.bincount(cell, km * values) / length for values in xy.T)
    member = np.unique(cell, return_index=True)[1]
    west, south = (corner + (xy[member] - corner) // side * side).T
    shapes = shapely.box(west, south, west + side, south + side)
    return pd.DataFrame({"x": x, "y": y, "km": length, "shape": shapes})


def _cell_numbers(xy: Floats, side: float) -> Ints:
    column, row = (xy // side).astype(np.int64).T
    return np.unique(row * (column.max() + 1) + column, return_inverse=True)[1]
