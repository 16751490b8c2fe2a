"""How each layer looks in QGIS: its legend, labels and map tip here, their XML in `templates/`."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from rcep_geo import schema
from rcep_geo.output.qgis import symbols
from rcep_geo.output.qgis.labels import LABELS, headline_projects
from rcep_geo.output.qgis.symbols import WIDTHS, Part, Rule, band, fill, line, marker, ring


class Layer(NamedTuple):
    """A layer as it is stored, with all that its style depends on."""

    name: str
    table: pd.DataFrame
    """Row 0 has the fid 1, and so on."""
    shape: str | None
    """The geometry type; None for a plain table."""
    side: int = 1
    """1 where traffic keeps right, and -1 where it keeps left."""
    planned: bool = True
    currency: str = ""


GRADES = tuple(zip(("#f5a623", "#e8591c", "#b3164f", "#4d0f6b"), WIDTHS, strict=True))
"""Colour and width in mm."""
LANE_BREAKS = (0.25, 0.75, 1.25)
LANE_LABELS = ("Under ¼ lane", "¼ to ¾ lane", "About 1 lane", "Over 1¼ lanes")
ROADS = (
    ("Motorway or trunk road", ("motorway", "trunk"), "#6b7785", 0.36),
    ("Primary road", ("primary",), "#87929e", 0.28),
    ("Secondary road or ramp", ("secondary", "ramp"), "#a0a9b3", 0.2),
    ("Local street", ("unclassified", "residential", "living_street"), "#ccd1d7", 0.1),
)
PROBLEM_MARKS = {
    "dropped": ("cross2", "#4d4d4d", 25_000),
    "repaired": ("circle", "#009e73", 10_000),
    "island": ("square", "#0072b2", 25_000),
    "near_miss": ("diamond", "#c51b8a", 25_000),
    "far_zone": ("triangle", "#56b4e9", 0),
    "unreachable_zone": ("pentagon", "#0072b2", 0),
}
"""Shape, colour, and the scale within which it shows in a plan; 0 for faults that lose trips."""
VOLUMES = {
    0.75: "75 to 90% of capacity",
    0.9: "90 to 100% of capacity",
    1: "Up to 25% over capacity",
    1.25: "25% or more over capacity",
}
"""By lower limit of volume over capacity."""
DRAWS = {
    0: "Full on under 10% of draws",
    10: "Full on 10 to 50% of draws",
    50: "Full on 50 to 90% of draws",
    90: "Full on 90% of draws or more",
}
"""By lower limit in per cent."""
EDITABLE = ("expansions", "arcs", "nodes", "zones", "problems", "demand", "candidates", "protected")
"""The layers that a later run reads back. QGIS opens the others read-only."""

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ARC_TITLE = "coalesce(name, 'Arc ' || arc_id)"
TITLES = {
    **dict.fromkeys(("expansions", "arcs", "equilibrium", "fullness", "no_regret"), _ARC_TITLE),
    "projects": "name",
    "candidates": "project",
    "protected": "coalesce(name, 'Protected area')",
    "nodes": "'Node ' || node_id",
    "zones": "'Zone ' || zone_id",
    "problems": "reason",
    "summary": "item",
}
"""The expression that names a feature, in lists and atop its map tip."""
TIPS = {
    "expansions": ("added_lanes", "added_vph", "spend", "length_m", "lanes", "capacity_vph"),
    "arcs": ("road_class", "lanes", "speed_kph", "capacity_vph", "flow_worst_vph", "assumed"),
    "nodes": ("zone_id",),
    "zones": ("population", "jobs", "trips_out", "trips_in", "unserved_before", "unserved_after"),
    "problems": ("kind", "source_id"),
    "projects": (
        *("rank", "spend", "added_lanes", "length_m", "is_essential", "hours_saved"),
        *("hours_margin", "benefit_per_cost", *schema.PROJECTS_AT_EQUILIBRIUM),
    ),
    "candidates": ("status", "kind", "cost", "added_lanes", "added_vph", "excludes"),
    "equilibrium": tuple(key for key in schema.EQUILIBRIUM if key.startswith("vc_")),
    "fullness": ("full_before", "full_after"),
    "no_regret": (
        *("runs_chosen", "share_chosen", "least_added_vph", "mean_added_vph", "most_added_vph"),
        "first_budget",
    ),
}
"""The columns of a map tip. Those that a feature leaves blank are not shown."""
_MONEY = ("spend", "cost", "first_budget")
_SHARES = ("full_before", "full_after", "share_chosen")


def layer_style(layer: Layer) -> str:
    """Return a layer's QML: field aliases and, if it is drawn, its legend, labels and map tip."""
    return render("layer.qml", style=style_of(layer))


def style_of(layer: Layer) -> dict[str, Any]:
    """Return what the template `style.xml` needs."""
    columns = {key: c for key, c in schema.LAYERS[layer.name].items() if key in layer.table}
    is_labelled = layer.name in LABELS and layer.shape
    return {
        "columns": columns,
        "title": TITLES.get(layer.name, next(iter(columns), "fid")),
        "shape": layer.shape,
        "rules": LEGENDS[layer.name](layer) if layer.shape else [],
        "labels": LABELS[layer.name](layer.table) if is_labelled else None,
        "tip": map_tip(layer, TIPS.get(layer.name, ())) if layer.shape else "",
        "locked": layer.name not in EDITABLE,
    }


def map_tip(layer: Layer, columns: tuple[str, ...], figures: dict[str, str] | None = None) -> str:
    """Return the HTML of a map tip: some figures, as expressions by label, then some columns."""
    rows = [(label, expression, True) for label, expression in (figures or {}).items()]
    rows += [_tip_row(layer, key) for key in columns if key in layer.table]
    # QGIS takes the text as it is up to each [% %], and the labels are string literals within.
    literal = {ord(sign): f"&#{ord(sign)};" for sign in "&<>'\"\\[]%"}
    rows = [(label.translate(literal), value, is_number) for label, value, is_number in rows]
    return render("map_tip.txt", title=TITLES.get(layer.name, "fid"), rows=rows)


def _tip_row(layer: Layer, key: str) -> tuple[str, str, bool]:
    """Return a column's label, its expression, and whether that is a number."""
    column = schema.LAYERS[layer.name][key]
    if column.kind == "flag":
        return column.alias, f"if({key}, 'yes', NULL)", False
    if key in _SHARES:
        return f"{column.alias} (%)", f"100 * {key}", True
    unit = f" ({layer.currency})" if key in _MONEY and layer.currency else ""
    return column.alias + unit, key, column.kind == "number"


def render(template: str, **values: Any) -> str:
    """Fill a template. All but the `.txt` ones, which hold QGIS expressions, are escaped."""
    return _NOT_XML.sub("\ufffd", _templates().get_template(template).render(**values))


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("rcep_geo.output.qgis"),
        autoescape=jinja2.select_autoescape(disabled_extensions=["txt"], default=True),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def grade_roads(layer: Layer, measure: str, labels: Mapping[Any, str]) -> list[Rule]:
    """Grade roads by how full they are, given the label of each grade by its lower limit."""
    tests = symbols.classes(measure, list(labels))
    return [
        Rule(label, tests[grade], band(GRADES[grade][0], 0.5 + 0.25 * grade, layer.side, grade))
        for grade, label in enumerate(labels.values())
    ][::-1]


def _project_rules(layer: Layer) -> list[Rule]:
    """Ring the projects, so that the grades of the expansions show within."""
    if layer.table.empty:
        return [Rule("Project", "", [ring("#2b2f36", 0.3)])]
    is_ranked = layer.table["rank"].notna().any()
    label = "Ranked by benefit per cost" if is_ranked else "Costliest (none is ranked)"
    among = f"fid IN ({', '.join(map(str, headline_projects(layer.table)))})"
    return [
        Rule(label, among, [ring("#2b2f36", 0.3)]),
        Rule("Other project, close up", f"NOT {among}", [ring("#87929e", 0.15)], 25_000),
    ]


def _candidate_rules(layer: Layer) -> list[Rule]:
    def verge(colour: str, level: int) -> list[Part]:
        """Wider than any expansion, so that it shows beneath one."""
        return [line(colour, 2.4, layer.side * 1.2, level, zoom=2)]

    status = "lower(trim(coalesce(status, '')))"
    dots = [line("#1a1a1a", 0.6, layer.side * 0.8, 2, zoom=2, dash="dot")]
    return [
        Rule("Committed", f"{status} = 'committed'", verge("#86bde3", 1)),
        Rule("Candidate", f"{status} NOT IN ('committed', 'forbidden')", verge("#cfe6f6", 0)),
        Rule("Forbidden", f"{status} = 'forbidden'", dots),
    ]


def _no_regret_rules(layer: Layer) -> list[Rule]:
    kinds = (
        ("In under half of the runs", "#8cc4e6", 0.5),
        ("In half of the runs or more", "#3f93cc", 0.7),
        ("In every run that builds", GRADES[2][0], 1.5),
    )
    tests = symbols.classes("share_chosen", [0, 0.5, 1])
    return [
        Rule(label, tests[grade], band(colour, width, layer.side, grade))
        for grade, (label, colour, width) in enumerate(kinds)
    ][::-1]


def _after_rules(
    measure: str, labels: Mapping[Any, str], case: str
) -> Callable[[Layer], list[Rule]]:
    """Grade one of a layer's columns, and say which, as no view's title does."""
    return lambda layer: [
        rule._replace(label=f"{rule.label}, {case}") for rule in grade_roads(layer, measure, labels)
    ]


def _expansion_rules(layer: Layer) -> list[Rule]:
    expansions = layer.table
    if "added_lanes" in expansions and expansions["added_lanes"].notna().all():
        field, breaks = "added_lanes", list(LANE_BREAKS)
        labels = [f"{label} added" for label in LANE_LABELS]
    else:
        field, breaks = "added_vph", symbols.even_breaks(expansions["added_vph"].max())
        labels = [f"{span} veh/h added" for span in symbols.spans(breaks)]
    tests = symbols.classes(field, [0, *breaks])
    return [
        Rule(labels[grade], tests[grade], band(colour, width, layer.side, grade))
        for grade, (colour, width) in enumerate(GRADES)
    ][::-1]


def _road_rules(layer: Layer) -> list[Rule]:
    def road(colour: str, width: float) -> list[Part]:
        return [line(colour, width, layer.side * (width / 2 + 0.04), round(width * 50), zoom=3.5)]

    def among(classes: tuple[str, ...]) -> str:
        return '"road_class" IN (' + ", ".join(f"'{name}'" for name in classes) + ")"

    rules = [Rule(label, among(names), road(colour, wide)) for label, names, colour, wide in ROADS]
    # Not ELSE, which would draw the connectors wherever their own rule is out of scale.
    listed = ("connector", *(name for _, classes, *_ in ROADS for name in classes))
    rest = f'"road_class" IS NULL OR NOT {among(listed)}'
    rules.insert(-1, Rule("Tertiary or other road", rest, road("#b3bac3", 0.15)))
    link = [line("#9fbfd6", 0.15, 0, 0, zoom=1.5, dash="dash")]
    return [*rules, Rule("Zone connector", among(("connector",)), link, 25_000)]


def _zone_rules(layer: Layer) -> list[Rule]:
    if "Point" in str(layer.shape):
        return [Rule("Zone", "", [marker("circle", "#b9d0e0", 1.0)])]
    # See-through, as QGIS may stack the zones above the roads.
    return [Rule("Zone", "", [fill("#1ca89878", "#30a89878", 0.15)])]


def _node_rules(_: Layer) -> list[Rule]:
    return [
        Rule("Zone centroid", '"is_centroid"', [marker("circle", "#6f9fc0", 1.8)], 25_000),
        Rule("Junction", 'NOT "is_centroid"', [marker("circle", "#6b7785", 1.2)], 5_000),
    ]


def _problem_rules(layer: Layer) -> list[Rule]:
    """Keep faults from crowding a plan; a prepared network is opened in order to see them."""
    rules = []
    for kind, label in schema.PROBLEM_KINDS.items():
        shape, colour, within = PROBLEM_MARKS.get(kind, ("circle", "#4d4d4d", 25_000))
        within = within if layer.planned or kind == "repaired" else 0
        mark = marker(
            shape,
            colour,
            {"repaired": 1.8, "near_miss": 3.2}.get(kind, 2.4),
            colour if shape == "cross2" else "#ffffff",
        )
        rules.append(Rule(label, f"\"kind\" = '{kind}'", [mark], within))
    return rules


def _protected_rules(_: Layer) -> list[Rule]:
    return [Rule("Protected area", "", [fill("#80009e73", "#007a59", 0.3, "b_diagonal")])]


LEGENDS: dict[str, Callable[[Layer], list[Rule]]] = {
    "expansions": _expansion_rules,
    "arcs": _road_rules,
    "nodes": _node_rules,
    "zones": _zone_rules,
    "problems": _problem_rules,
    "projects": _project_rules,
    "candidates": _candidate_rules,
    "protected": _protected_rules,
    "equilibrium": _after_rules("vc_after_worst", VOLUMES, "after, worst case"),
    "fullness": _after_rules("100 * full_after", DRAWS, "after"),
    "no_regret": _no_regret_rules,
}
"""The legend that is stored with each map layer."""
