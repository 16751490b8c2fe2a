"""Small towns on a metre grid, built without the network readers."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo import schema
from rcep_geo.core.data import Network
from rcep_geo.demand.study import build_study
from rcep_geo.options.demand import DemandOptions
from rcep_geo.readers.demand import read_demand

CRS = "EPSG:32633"
EAST, NORTH = 500_000, 5_000_000


def point(x, y):
    return shapely.Point(EAST + x, NORTH + y)


def name(place):
    return "{}_{}".format(*place)


def two_way(a, b, road_class="tertiary", capacity=700.0):
    return [(a, b, road_class, capacity), (b, a, road_class, capacity)]


def grid(size, step=200, east=0, road_class="tertiary", capacity=700.0):
    places = [(east + i * step, j * step) for i in range(size) for j in range(size)]
    sides = [((x, y), end) for x, y in places for end in ((x + step, y), (x, y + step))]
    return [arc for a, b in sides if b in places for arc in two_way(a, b, road_class, capacity)]


def town(roads, *, geometry=True):
    """A network of (start, end, class, capacity), at a kilometre a minute."""
    starts, ends, classes, capacities = zip(*roads, strict=True)
    places = list(dict.fromkeys(starts + ends))
    lines = [shapely.LineString([point(*a), point(*b)]) for a, b in zip(starts, ends, strict=True)]
    arcs = pd.DataFrame(np.nan, index=range(len(roads)), columns=list(schema.ARC_INPUTS)).assign(
        arc_id=[str(i) for i in range(len(roads))],
        from_node=list(map(name, starts)),
        to_node=list(map(name, ends)),
        road_class=classes,
        capacity_vph=capacities,
        time_min=shapely.length(lines) / 1000,
        max_added_vph=0.0,
        is_connector=False,
        is_approach=False,
        part_of=None,
        assumed="",
    )
    nodes = pd.DataFrame({"node_id": map(name, places), "is_centroid": False, "zone_id": None})
    nodes = nodes.assign(control=None, junction=None)
    points, crs = [point(*place) for place in places], CRS
    if not geometry:
        lines, points, crs = [None] * len(lines), [None] * len(points), None
    return Network(
        gpd.GeoDataFrame(arcs, geometry=lines, crs=crs),
        gpd.GeoDataFrame(nodes, geometry=points, crs=crs),
    )


def zones_at(*places, **columns):
    shapes = [
        point(*p) if len(p) == 2 else shapely.box(*np.add(p, [EAST, NORTH] * 2)) for p in places
    ]
    return gpd.GeoDataFrame(
        {"zone_id": range(1, len(places) + 1), **columns}, geometry=shapes, crs=CRS
    )


def table(*rows):
    return pd.DataFrame(
        rows, columns=["origin", "destination", "trips", "trips_high"][: len(rows[0])]
    )


def study_of(network, trips=None, zones=None, **options):
    return build_study(network, read_demand(trips, zones=zones), DemandOptions.parse(options))


def connector_ends(study, zone_id):
    arcs = study.network.arcs
    centroid = study.zones.set_index("zone_id")["node_id"][zone_id]
    return set(arcs["to_node"][arcs["from_node"] == centroid])
