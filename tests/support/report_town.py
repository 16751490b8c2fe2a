"""A town small enough to solve on paper, for the report and the static map."""

import html
import re
from pathlib import Path

import geopandas as gpd
import pandas as pd
from small_plan import CRS, line, point

import rcep_geo

NASTY = '<script>document.title="x"</script> $\\frac & "q"'


def town():
    """From 1 to 2 by a quick road that may be slow, or a sure one; and a street to 3 that fits all.

    With 100 trips and 40 to spend, the robust plan widens the sure road, the other the quick one.
    """
    return gpd.GeoDataFrame(
        {
            "from_node": [1, 1, 2],
            "to_node": [2, 2, 3],
            "name": ["Quick Road", NASTY, "Side Street"],
            "length_m": [1000.0, 1500.0, 1000.0],
            "lanes": 1.0,
            "capacity_vph": [50.0, 50.0, 500.0],
            "time_min": [6.0, 12.0, 1.0],
            "time_high_min": [30.0, 12.0, 1.0],
            "cost_per_vph": 1.0,
            "max_added_vph": 100.0,
        },
        geometry=[
            line((0, 0), (1000, 0)),
            line((0, 0), (0, 250), (1000, 250), (1000, 0)),
            line((1000, 0), (1000, -1000)),
        ],
        crs=CRS,
    )


def trips(count=100):
    return pd.DataFrame({"origin": [1], "destination": [2], "trips": [count]})


def solved(arcs=None, demand=None, **options):
    arcs, demand = town() if arcs is None else arcs, trips() if demand is None else demand
    return rcep_geo.plan(arcs, demand, **{"budget": 40, "demand_band": 0, "threads": 1} | options)


def with_rules(**options):
    """Of four candidates, a bypass named NASTY and a committed widening are built."""
    candidates = gpd.GeoDataFrame(
        {
            "project": [NASTY, "Promise", "Tunnel", "Viaduct"],
            "status": [None, "committed", None, "forbidden"],
            "cost": [30, 5, 900, 1],
            "kind": ["new", "widen", "new", "new"],
            "arc_id": [None, "1", None, None],
            "added_vph": [50, 10, 50, 50],
            "time_min": [2, None, 1, 1],
        },
        geometry=[
            line((0, 0), (500, -200), (1000, 0)),
            None,
            line((0, 0), (500, -450), (1000, 0)),
            line((0, 0), (1000, -1000)),
        ],
        crs=CRS,
    )
    park = gpd.GeoDataFrame(
        {"name": ["<b>Park"]}, geometry=[point(1000, -600).buffer(150)], crs=CRS
    )
    arcs = town().assign(name=["Quick Road", "Sure Road", "Side Street"])
    given = {"candidates": candidates, "protect": park, "only_candidates": True}
    return solved(arcs, **given | options)


def three_jams():
    """Three roads apart, each with one lane for 900 vehicles. One more lane costs 800k."""
    return gpd.GeoDataFrame(
        {
            "from_node": [1, 3, 5],
            "to_node": [2, 4, 6],
            "name": ["High Street", "Mill Lane", NASTY],
            "length_m": 1000.0,
            "lanes": 1.0,
            "capacity_vph": 900.0,
            "time_min": 2.0,
            "cost_per_vph": 8e5 / 900,
            "max_added_vph": 900.0,
        },
        geometry=[line((0, y), (1000, y)) for y in (0, 400, 800)],
        crs=CRS,
    )


def jam_trips():
    return pd.DataFrame({"origin": [1, 3, 5], "destination": [2, 4, 6], "trips": [1500, 1300, 905]})


def with_programme(arcs=None, **options):
    """A lane on each of the first two roads pays, and on the third it does not."""
    options = {"budget": 2e6, "site_cost": 1e5, "elasticity": 0, "threads": 1} | options
    return rcep_geo.plan(three_jams() if arcs is None else arcs, jam_trips(), **options)


def swept(count=100, **options):
    options = {"budget": [0, 20, 40], "demand_band": 0, "threads": 1} | options
    return rcep_geo.sweep(town(), trips(count), **options)


def text_of(path):
    page = re.sub(r"<(script|style)>.*?</\1>", "", Path(path).read_text("utf-8"), flags=re.S)
    page = re.sub(r"</?(b|bdi|a)\b[^>]*>", "", page)
    text = " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())
    assert not re.search(r"\b(nan|None|inf|NA)\b", text)
    return text.replace("\u2011", "-")


def words(result):
    return text_of(result.to_report("report.html", overwrite=True))


def codes(summary):
    return {statement["code"] for statement in summary["statements"]}
