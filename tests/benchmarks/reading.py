"""Time `prepare` against OSMnx on an OSM file, and on a grid at two sizes.

    python tests/benchmarks/reading.py CITY.osm.pbf

Each run is a process of its own. Times leave out the imports; so does the added memory.
"""

import resource
import sys
import tempfile
import time

from measure import apart, peak_mb

GRID_SIDES = (100, 316)


def cpu_s():
    return sum(resource.getrusage(resource.RUSAGE_SELF)[:2])


def measure(reader, path):
    if reader == "osmnx":
        from osmnx import graph_from_xml

        def read(path):
            graph_from_xml(path, retain_all=True)
    else:
        from rcep_geo import prepare as read

    wall, cpu, memory = time.perf_counter(), cpu_s(), peak_mb()
    read(path)
    return {"figures": [time.perf_counter() - wall, cpu_s() - cpu, peak_mb(), peak_mb() - memory]}


def run(label, reader, path):
    figures = apart("reading.measure", reader, path)["figures"]
    print(f"{label:34}" + "".join(f"{figure:10.1f}" for figure in figures), flush=True)
    return figures


def write_roads_as_xml(source, target):
    """Give OSMnx, which filters nothing from a file, only the classes that `prepare` reads."""
    import osmium

    from rcep_geo.options.network import NetworkOptions
    from rcep_geo.readers.osm.file import road_highways

    roads = osmium.filter.TagFilter(*(("highway", tag) for tag in road_highways(NetworkOptions())))
    with osmium.BackReferenceWriter(target, ref_src=source) as writer:
        for way in osmium.FileProcessor(source, osmium.osm.WAY).with_filter(roads):
            writer.add(way)


def write_grid(side, target):
    """Write blocks of 100 m, a line for each, with a main road every tenth street."""
    import geopandas as gpd
    import numpy as np
    import shapely

    along, across = np.mgrid[: side - 1, :side].reshape(2, -1)
    east = np.stack([np.c_[along, across], np.c_[along + 1, across]], axis=1)
    lines = shapely.linestrings(np.r_[east, east[..., ::-1]] * 100 + (500_000, 5_000_000))
    highway = np.tile(np.where(across % 10, "residential", "primary"), 2)
    gpd.GeoDataFrame({"highway": highway}, geometry=lines, crs=32633).to_file(target)
    return len(lines)


def main(city):
    print(f"{'':34}{'wall s':>10}{'CPU s':>10}{'peak MB':>10}{'added MB':>10}")
    with tempfile.TemporaryDirectory() as folder:
        xml = f"{folder}/roads.osm"
        write_roads_as_xml(city, xml)
        run("prepare, the whole file", "prepare", city)
        run("prepare, its roads as XML", "prepare", xml)
        run("graph_from_xml, the same XML", "osmnx", xml)
        grids = []
        for side in GRID_SIDES:
            grid = f"{folder}/{side}.gpkg"
            grids.append(run(f"prepare, grid of {write_grid(side, grid):,} lines", "prepare", grid))
    print(f"{'ratio':34}" + "".join(f"{b / a:10.1f}" for a, b in zip(*grids, strict=True)))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
