"""What every reader returns: straight segments between numbered points, and their roads."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.geometry import true_lengths_m
from rcep_geo.network.attributes.fields import OSM_NODE_TAGS


class Restriction(NamedTuple):
    """A turn restriction. With `n` segments in all, number `s + n` is segment `s` backwards."""

    source_id: str
    is_only: bool
    """True if drivers on the first segment must follow the rest to an exit; False if must not."""
    approach: tuple[int, ...]
    """The segments up to the last junction, in order; none if it does not apply to cars."""
    exits: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Roads:
    """Roads as straight segments between numbered points. They meet where they share a point."""

    where: str
    table: pd.DataFrame
    """One row a road, as `attributes.read.interpret` returns it."""
    road: Ints
    """For each segment, the position of its road in the table."""
    tail: Ints
    head: Ints
    """For each segment, its two points in the direction of drawing."""
    xy: Floats
    crs: Any
    point_ids: NDArray[Any] | None = None
    """The source's own ids for the points, if it has any."""
    point_tags: pd.DataFrame = field(default_factory=lambda: tabulate_point_tags({}))
    """The `OSM_NODE_TAGS` of the points that have any, by point. A missing tag is blank."""
    restrictions: list[Restriction] = field(default_factory=list)


def tabulate_point_tags(tags: dict[int, dict[str, str]]) -> pd.DataFrame:
    """Make `Roads.point_tags` from the tags of each point."""
    columns = {key: [found.get(key, "") for found in tags.values()] for key in OSM_NODE_TAGS}
    index = pd.Index(list(tags), dtype=np.int64)
    table = pd.DataFrame(columns, index=index, dtype=object)
    return table[(table != "").any(axis=1)].sort_index()


def measure_km(roads: Roads, segments: Ints) -> Floats:
    """Return the true lengths of these segments."""
    ends = np.stack([roads.xy[roads.tail[segments]], roads.xy[roads.head[segments]]], axis=1)
    return true_lengths_m(gpd.GeoSeries(shapely.linestrings(ends), crs=roads.crs)) / 1000


def number_rows(*columns: NDArray[Any]) -> Ints:
    """Give equal rows the same number, counting from 0 in order of first appearance."""
    numbers = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        codes, values = pd.factorize(column)  # Every missing value has the code -1.
        numbers = pd.factorize(numbers * (len(values) + 1) + codes + 1)[0].astype(np.int64)
    return numbers


def firsts(numbers: Ints) -> Ints:
    """Return where each distinct number first appears, in the order of the numbers."""
    return np.unique(numbers, return_index=True)[1]


def components(count: int, one: Ints, other: Ints) -> Ints:
    """Label `count` items so that those joined by a pair, directly or not, share a label."""
    links = coo_array((np.ones(len(one), dtype=bool), (one, other)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)
