"""What the static map and the report's map draw, in the colours of the QGIS styles."""

from __future__ import annotations

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.data import ResultTables
from rcep_geo.core.figures import opening, rank_streets, split_name, split_programme, street_names
from rcep_geo.files.cells import split_ids
from rcep_geo.output.qgis import legends, symbols

CANDIDATE_KINDS = ("candidate", "new road")
"""The kinds of project that are the city's own."""
LAND, BORDER = "#f4f3ef", "#e6e3db"
PROTECTED = ("#009e73", 0.16)
"""The colour and opacity of protected areas."""
UNBUILT, FORBIDDEN = "#0072b2", "#333333"
NUMBERED = 10
"""How many projects are pointed at. More labels would not fit down the side of a map."""
_OTHER_ROAD = ("#b3bac3", 0.15)
_FEW_ARCS = 500
"""The map of a network with at most this many arcs shows all of it, not only the plan."""
_LEAST_SHARE = 0.2
"""A map spans at least this share of the network, so that a small plan has a setting."""
_MARGIN = 0.06
"""The share of a map's span that is added on each side, so that no road touches the edge."""


class Grading(NamedTuple):
    """How expansions are classed into `legends.GRADES`."""

    by_lanes: bool
    breaks: list[float]
    labels: list[str]


def choose_grading(arcs: pd.DataFrame, *plans: pd.Series) -> Grading:
    """Class these plans' expansions on one scale: by lanes, or by vph where a lane is unknown."""
    most = pd.concat(plans, axis="columns").max(axis="columns")
    if (arcs["lane_capacity_vph"][most > 0] > 0).all():
        labels = [f"{label} added" for label in legends.LANE_LABELS]
        return Grading(True, list(legends.LANE_BREAKS), labels)
    breaks = symbols.even_breaks(most.max())
    return Grading(False, breaks, [f"{span} veh/h added" for span in symbols.spans(breaks)])


def is_drawn(shapes: gpd.GeoDataFrame) -> Any:
    """Tell which rows have a shape."""
    return shapely.get_num_coordinates(shapes.geometry.to_numpy()) > 0


def is_on_earth(arcs: gpd.GeoDataFrame) -> bool:
    """Tell whether the coordinates have a known scale and north."""
    return arcs.crs is not None and bool(arcs.crs.is_geographic or arcs.crs.is_projected)


def group_roads(arcs: gpd.GeoDataFrame) -> list[tuple[str, float, Any]]:
    """Group today's roads by look, as colour, width in mm and lines, with the thinnest first."""
    shown = arcs[is_drawn(arcs) & ~arcs["is_connector"] & (arcs["capacity_vph"] > 0)]
    shown = shown[~number_roads(shown).duplicated()]
    looks = {name: (colour, width) for _, names, colour, width in legends.ROADS for name in names}
    look = [looks.get(name, _OTHER_ROAD) for name in shown["road_class"].fillna("")]
    lines = shown.geometry.to_numpy()
    return [
        (*kind, lines[[each == kind for each in look]])
        for kind in sorted(set(look), key=lambda kind: kind[1])
    ]


def split_polygons(zones: gpd.GeoDataFrame | None, crs: Any) -> Any:
    """Return the polygons of zones or of protected areas, each part alone."""
    if zones is None:
        return np.array([], object)
    if zones.crs is not None and crs is not None:
        zones = zones.to_crs(crs)
    parts = shapely.get_parts(zones.geometry.to_numpy())
    return parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]


def select_widened(arcs: gpd.GeoDataFrame, added: pd.Series, scale: Grading) -> gpd.GeoDataFrame:
    """Return the arcs that a plan widens, with the `size` by which the scale classes them."""
    chosen = arcs.assign(added_vph=added)[added > 0]
    lanes = chosen["added_vph"] / chosen["lane_capacity_vph"].where(chosen["lane_capacity_vph"] > 0)
    return chosen.assign(added_lanes=lanes, size=lanes if scale.by_lanes else chosen["added_vph"])


def grade_arcs(chosen: gpd.GeoDataFrame, scale: Grading) -> gpd.GeoDataFrame:
    """Return the arcs that a map can show, the least `size` first.

    Both directions of a road share a `road`, and the `grade` of the larger.
    """
    chosen = chosen[is_drawn(chosen)]
    road = number_roads(chosen)
    most = chosen["size"].groupby(road).transform("max")
    return chosen.assign(
        street=street_names(chosen), road=road, grade=np.searchsorted(scale.breaks, most, "right")
    ).sort_values("grade", kind="stable")


def list_programme(contents: ResultTables) -> pd.DataFrame:
    """Return the programme's rows, indexed from 1, with the columns that `listed` promises."""
    built, left_out = split_programme(contents)
    table = pd.DataFrame(pd.concat([built.assign(is_built=True), left_out.assign(is_built=False)]))
    ids = [split_ids(text) for text in table["arc_ids"].fillna("")]
    table = table.set_axis(range(1, len(table) + 1))
    return table.assign(
        arc_ids=pd.Series(ids, table.index, object), number=table["rank"], spend=table["cost"]
    )


def list_built(contents: ResultTables) -> pd.DataFrame:
    """Return what a result says to build: the programme's projects, or else the plan's."""
    if opening(contents) != "programme":
        return listed(contents)
    table = list_programme(contents)
    return table[table["is_built"]]


def listed(contents: ResultTables) -> pd.DataFrame:
    """Return a plan's projects, or for want of them its streets by cost, indexed from 1.

    `arc_ids` are lists. `number` is the rank; or, if nothing is ranked, the place by cost. Beside
    a programme they have no number, and their index goes on from the programme's.
    """
    if "projects" in contents.extras:
        table = pd.DataFrame(contents.extras["projects"])
        table = table.sort_values(["rank", "spend"], ascending=[True, False], kind="stable")
        table = table.assign(
            name=table["name"].fillna("Unnamed"), arc_ids=table["arc_ids"].fillna("").map(split_ids)
        )
    else:
        chosen = contents.arcs[contents.arcs["added_vph"] > 0]
        ids = chosen["arc_id"].astype(str).groupby(street_names(chosen)).agg(list)
        table = rank_streets(contents.arcs)
        table = table.assign(name=table.index, arc_ids=ids, kind="street", rank=np.nan)
    table = table.set_axis(range(1, len(table) + 1))
    if opening(contents) == "programme":
        return table.set_axis(table.index + len(contents.extras["programme"])).assign(number=np.nan)
    return table.assign(number=table["rank"] if table["rank"].notna().any() else table.index)


def name_parts(row: Any) -> tuple[str, str]:
    """Split a corridor's name into street and stretch. Any other name has the stretch ''."""
    return split_name(row.name, row.kind)


def candidates(contents: ResultTables) -> pd.DataFrame:
    """Return the city's projects by name, each with its `status`, its `cost` and its `arc_ids`.

    One that is known to be built also has its `row` and `number` in `list_built`.
    """
    rows = contents.extras.get("candidates")
    if rows is None or rows.empty:
        return pd.DataFrame(columns=["status", "arc_ids", "row"])
    by_name = rows.assign(arc_ids=rows["arc_id"].fillna("").map(split_ids)).groupby(
        "project", sort=False
    )
    table = pd.DataFrame(
        {
            "status": by_name["status"].first().fillna("candidate").str.lower(),
            "is_new": by_name["kind"].agg(lambda kinds: "new" in set(kinds.dropna())),
            "cost": by_name["cost"].sum(min_count=1),
            "arc_ids": by_name["arc_ids"].sum(),
            "row": np.nan,
        }
    )
    if "projects" not in contents.extras:
        return table
    plan = list_built(contents)
    is_ours = ~plan["kind"].isin(CANDIDATE_KINDS)
    built = plan.assign(row=plan.index)[~is_ours].drop_duplicates("name")
    built = built.set_index("name").reindex(table.index)
    in_corridors = {arc for ids in plan["arc_ids"][is_ours] for arc in ids}
    return table.assign(
        row=built["row"],
        number=built["rank"],
        cost=built["spend"].fillna(table["cost"]),
        is_partial=[not in_corridors.isdisjoint(ids) for ids in table["arc_ids"]],
    )


def find_unbuilt(contents: ResultTables, arcs: gpd.GeoDataFrame) -> list[tuple[str, str, Any]]:
    """Return each candidate that is not known to be built: its name, its state and its lines."""
    table, found = candidates(contents), []
    open_state = "Candidate, not built" if "projects" in contents.extras else "Candidate"
    for name, row in table[table["row"].isna()].iterrows():
        lines = trace(arcs, row["arc_ids"])
        state = "Forbidden" if row["status"] == "forbidden" else open_state
        if len(lines):
            found.append((str(name), state, lines))
    return found


def trace(arcs: gpd.GeoDataFrame, ids: list[str]) -> Any:
    """Return the lines of some arcs, with a two-way road drawn once."""
    drawn = _select_drawn(arcs, ids)
    return drawn.geometry[~number_roads(drawn).duplicated()].to_numpy()


def choose_colour(state: str) -> str:
    """Return the colour of an unbuilt candidate: grey if it is 'Forbidden', and else blue."""
    return FORBIDDEN if state == "Forbidden" else UNBUILT


def find_anchors(
    arcs: gpd.GeoDataFrame, rows: pd.DataFrame, most: int = NUMBERED
) -> dict[Any, tuple[float, float]]:
    """Return where the leading projects' labels point: the middle of each one's longest arc.

    A junction project is pointed at where its approaches meet.
    """
    first = rows[rows["number"].notna()].head(most)
    spots, junctions = {}, find_junctions(arcs, first)
    for row, ids in first["arc_ids"].items():
        if row in junctions:
            spots[row] = junctions[row]
        elif len(lines := _select_drawn(arcs, ids).geometry.to_numpy()):
            middle = lines[shapely.length(lines).argmax()].interpolate(0.5, normalized=True)
            spots[row] = middle.x, middle.y
    return spots


def find_junctions(arcs: gpd.GeoDataFrame, rows: pd.DataFrame) -> dict[Any, tuple[float, float]]:
    """Return where the approaches of each junction project meet, by its row of `listed`."""
    if "kind" not in rows:
        return {}
    ids = rows["arc_ids"][rows["kind"].isin(["junction"])].explode()
    drawn = _select_drawn(arcs, ids.tolist())
    lines = dict(zip(drawn["arc_id"].astype(str), drawn.geometry, strict=True))
    spots = {}
    for row, names in ids[ids.isin(lines)].groupby(level=0):
        x, y = np.mean([shapely.get_coordinates(lines[name])[-1] for name in names], axis=0)
        spots[row] = x, y
    return spots


def choose_focus(
    arcs: gpd.GeoDataFrame, lines: list[Any], margin: float = _MARGIN
) -> tuple[float, float, float, float]:
    """Return the bounds to open on: these lines, with enough of the network to place them."""
    is_near = lines and len(arcs) > _FEW_ARCS
    bounds = shapely.total_bounds(lines) if is_near else arcs.total_bounds
    return frame_view(bounds, arcs.geometry, margin)


def frame_view(
    bounds: Any, roads: gpd.GeoSeries, margin: float = _MARGIN
) -> tuple[float, float, float, float]:
    """Widen some bounds by a margin, and to a least share of all the roads."""
    (low, high), network = bounds.reshape(2, 2), roads.total_bounds.reshape(2, 2)
    least = _LEAST_SHARE * np.ptp(network, axis=0).max() or 1.0
    middle, half = (low + high) / 2, (0.5 + margin) * np.maximum(high - low, least)
    return (*(middle - half).tolist(), *(middle + half).tolist())


def _select_drawn(arcs: gpd.GeoDataFrame, ids: list[str]) -> gpd.GeoDataFrame:
    return arcs[arcs["arc_id"].astype(str).isin(ids) & is_drawn(arcs)]


def number_roads(arcs: gpd.GeoDataFrame) -> pd.Series:
    """Give one number to the arcs that lie on one line, whichever way they run."""
    lines = shapely.to_wkb(shapely.normalize(arcs.geometry.to_numpy()))
    return pd.Series(pd.factorize(lines)[0], index=arcs.index)
