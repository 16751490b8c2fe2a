"""Derive the demo's roads and zones from the Coquimbo model in the AequilibraE wheel.

pip download --no-deps aequilibrae==1.7.2
python data/make_demo.py aequilibrae-1.7.2-*.whl
"""

import argparse
import sqlite3
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

MAIN_ROADS = ["motorway", "trunk", "primary", "secondary", "tertiary"]
ZONE_TOLERANCE_DEGREES = 1e-4
LONGEST_GAP_DEGREES = 0.02


def unpack(wheel: Path, folder: Path) -> Path:
    """Extract the model's database, and return its path."""
    with zipfile.ZipFile(wheel) as outer:
        inner = outer.extract("aequilibrae/reference_files/coquimbo.zip", folder)
    with zipfile.ZipFile(inner) as model:
        return Path(model.extract("project_database.sqlite", folder))


def main_roads(database: Path) -> gpd.GeoDataFrame:
    """Join the model's links back into OpenStreetMap ways, with their tags."""
    # Half lanes are stored in integer columns, which GDAL would round down.
    links = gpd.read_file(database, layer="links").drop(columns=["lanes_ab", "lanes_ba"])
    with closing(sqlite3.connect(database)) as connection:
        lanes = pd.read_sql("SELECT link_id, lanes_ab, lanes_ba FROM links", connection)
    links = links.merge(lanes, on="link_id")
    links = links[links["link_type"].isin(MAIN_ROADS) & links["modes"].str.contains("c")]
    two_way = links["direction"] == 0
    # The model halves a two-way road's `lanes`, unless a direction has a tag of its own. Its `_ba`
    # values on one-way links describe no traffic, and are left out.
    ahead, back = links["lanes_ab"], links["lanes_ba"]
    uneven = two_way & ahead.notna() & (ahead != back)
    tags = pd.DataFrame(
        {
            "osm_id": links["osm_id"].astype("int64").astype(str),
            "name": links["name"],
            "highway": links["link_type"],
            "oneway": two_way.map({True: "no", False: "yes"}),
            "lanes": ahead.mask(two_way, 2 * ahead).astype("Int32"),
            "lanes_bwd": back.where(uneven).astype("Int32"),
            "maxspeed": links["speed_ab"].astype("Int32"),
        }
    )
    way = tags.groupby(list(tags), dropna=False).ngroup().sort_values(kind="stable")
    pieces = shapely.multilinestrings(links.geometry[way.index].to_numpy(), indices=way)
    lines = shapely.line_merge(pieces, directed=True)
    ways = gpd.GeoDataFrame(tags.loc[way.drop_duplicates().index], geometry=lines, crs=links.crs)
    return ways.explode(ignore_index=True)


def mark_ramps(ways: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Give back their class to the ramps of fast roads: the one-way pieces that have no name."""
    is_fast = ways["highway"].isin(["motorway", "trunk"])
    is_ramp = is_fast & (ways["oneway"] == "yes") & ways["name"].isna()
    return ways.assign(highway=ways["highway"].mask(is_ramp, ways["highway"] + "_link"))


def close_gaps(ways: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Draw a straight line wherever a motorway's carriageway stops, and starts again ahead."""
    vertices = pd.Series(map(tuple, ways.get_coordinates().to_numpy())).value_counts()
    motorways, added = ways[ways["highway"] == "motorway"], []
    for row, before in motorways.geometry.items():
        for after in motorways.geometry:
            stop, start = before.coords[-1], after.coords[0]
            gap = np.subtract(start, stop)
            headings = np.diff([before.coords[-2:], after.coords[:2]], axis=1)[:, 0]
            is_ahead = all(gap @ own > 0.99 * np.hypot(*gap) * np.hypot(*own) for own in headings)
            is_loose = vertices[stop] == vertices[start] == 1
            if is_loose and is_ahead and np.hypot(*gap) < LONGEST_GAP_DEGREES:
                piece = ways.loc[[row]].assign(osm_id=None)
                added.append(piece.set_geometry([shapely.LineString([stop, start])], crs=ways.crs))
    return pd.concat([ways, *added], ignore_index=True)


def population_zones(database: Path) -> gpd.GeoDataFrame:
    """Simplify the zones, keeping their shared borders."""
    zones = gpd.read_file(database, layer="zones")[["zone_id", "population", "geometry"]]
    zones.geometry = shapely.coverage_simplify(zones.geometry, ZONE_TOLERANCE_DEGREES)
    return zones.astype({"zone_id": "int32", "population": "int32"})


def drop_zones_beyond(zones: gpd.GeoDataFrame, roads: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Leave out the zones north of where the motorway is cut. Its gateway stands for them."""
    north = roads[roads["highway"] == "motorway"].total_bounds[3]
    return zones[shapely.get_y(shapely.centroid(zones.geometry.to_numpy())) <= north]


def write_zipped(layer: gpd.GeoDataFrame, target: Path) -> None:
    """Write a zipped shapefile whose bytes do not depend on the day."""
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(target, "w") as archive:
        shapefile = Path(folder, target.stem + ".shp")
        layer.to_file(shapefile, RESIZE="YES", DBF_DATE_LAST_UPDATE="1980-01-01")
        for part in sorted(Path(folder).iterdir()):
            entry = zipfile.ZipInfo(part.name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, part.read_bytes(), zipfile.ZIP_DEFLATED, 9)
    print(f"{target}: {len(layer):,} features, {target.stat().st_size:,} bytes")


def main() -> None:
    """Write `demo/roads.zip` and `demo/zones.zip` beside this script."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("wheel", type=Path, help="the aequilibrae wheel")
    demo = Path(__file__).parent / "demo"
    with tempfile.TemporaryDirectory() as folder:
        database = unpack(parser.parse_args().wheel, Path(folder))
        roads = close_gaps(mark_ramps(main_roads(database)))
        write_zipped(roads, demo / "roads.zip")
        write_zipped(drop_zones_beyond(population_zones(database), roads), demo / "zones.zip")


if __name__ == "__main__":
    main()
