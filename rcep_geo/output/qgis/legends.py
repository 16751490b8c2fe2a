"""The legend of each map layer, as QGIS rendering rules: which features are drawn, and how."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from rcep_geo import schema
from rcep_geo.output import programme, queues
from rcep_geo.output.qgis import junctions, symbols
from rcep_geo.output.qgis.labels import headline_projects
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

    @property
    def spec(self) -> schema.LayerSpec:
        """The layer's columns, description and map tip, from the schema."""
        return schema.LAYER_SPECS[self.name]

    @property
    def label(self) -> str:
        """Its name, for a person."""
        return self.name.replace("_", " ").capitalize()


GRADES = tuple(zip(("#f5a623", "#e8591c", "#b3164f", "#4d0f6b"), WIDTHS, strict=True))
"""The colour and the width in mm of each of the four grades, from least to most."""
BLUES = ("#8cc4e6", "#3f93cc", "#1560a8", "#0a2a5e")
LANE_BREAKS = (0.25, 0.75, 1.25)
LANE_LABELS = ("Under ¼ lane", "¼ to ¾ lane", "About 1 lane", "Over 1¼ lanes")
ROADS = (
    ("Motorway or trunk road", ("motorway", "trunk"), "#6b7785", 0.36),
    ("Primary road", ("primary",), "#87929e", 0.28),
    ("Secondary road or ramp", ("secondary", "ramp"), "#a0a9b3", 0.2),
    ("Local street", ("unclassified", "residential", "living_street"), "#ccd1d7", 0.1),
)
VOLUMES = {
    0.75: "75 to 90% of capacity",
    0.9: "90 to 100% of capacity",
    1: "Up to 25% over capacity",
    1.25: "25% or more over capacity",
}
"""Legend labels for congestion, keyed by the lower limit of volume over capacity."""
DRAWS = {
    0: "Full on under 10% of draws",
    10: "Full on 10 to 50% of draws",
    50: "Full on 50 to 90% of draws",
    90: "Full on 90% of draws or more",
}
"""Legend labels for how often a road is full, keyed by the lower limit in per cent of draws."""
STRAYS = {
    25: "25 to 50% longer in a bad hour",
    50: "50 to 75% longer in a bad hour",
    75: "75 to 100% longer in a bad hour",
    100: "Twice as long or more in a bad hour",
}
"""Legend labels for a road's extra time in a bad hour, keyed by the lower limit in per cent."""
CLOSE_UP = 25_000
"""The scale of a district, within which there is room for detail that would crowd a city."""
PLAIN_COLOUR = "#3f93cc"
"""The colour of a layer that has no legend, distinct from the grey roads and the warm grades."""


def make_legend(layer: Layer) -> list[Rule]:
    """Return the legend that is stored with a map layer."""
    return LEGENDS.get(layer.name, _plain_legend)(layer)


def grade_roads(layer: Layer, measure: str, labels: Mapping[Any, str]) -> list[Rule]:
    """Grade roads by how full they are, given the label of each grade by its lower limit."""
    tests = symbols.classes(measure, list(labels))
    return [
        Rule(label, tests[grade], band(GRADES[grade][0], 0.5 + 0.25 * grade, layer.side, grade))
        for grade, label in enumerate(labels.values())
    ][::-1]


def _plain_legend(layer: Layer) -> list[Rule]:
    """Draw every feature alike."""
    if "Point" in str(layer.shape):
        symbol = [marker("circle", PLAIN_COLOUR, 2.4)]
    elif "Polygon" in str(layer.shape):
        symbol = [fill(PLAIN_COLOUR, PLAIN_COLOUR, 0.3, "f_diagonal")]
    else:
        symbol = band(PLAIN_COLOUR, WIDTHS[0], layer.side, 0)
    return [Rule(layer.label, "", symbol)]


def _programme_legend(layer: Layer) -> list[Rule]:
    """Draw by `is_built`, so that the map follows a planner's ticks."""
    rules = []
    for look, where, level in (
        (programme.BUILT, "is_built", 2),
        (programme.LEFT_OUT, "NOT coalesce(is_built, 0)", 0),
    ):
        edge = line("#ffffff", look.width_mm + 0.5, 0, level, zoom=2)
        rules.append(
            Rule(look.label, where, [edge, line(look.colour, look.width_mm, 0, level + 1, zoom=2)])
        )
        if layer.table["kind"].isin(["junction"]).any():
            label = f"{look.label}, at a junction"
            rules.append(junctions.make_project_rule(label, where, look.colour, look.diamond_mm))
    return rules


def _users_legend(layer: Layer) -> list[Rule]:
    breaks = symbols.even_breaks(layer.table["flow_vph"].max())
    tests = symbols.classes("flow_vph", [0, *breaks])
    return [
        Rule(f"{span} veh/h", tests[n], band(BLUES[n], WIDTHS[n] - 0.4, layer.side, n))
        for n, span in enumerate(symbols.spans(breaks))
    ][::-1]


def _project_legend(layer: Layer) -> list[Rule]:
    """Ring the projects, so that the grades of the expansions show within."""
    if layer.table.empty:
        return [Rule("Project", "", [ring("#2b2f36", 0.3)])]
    is_ranked = layer.table["rank"].notna().any()
    label = "First by benefit per cost" if is_ranked else "Costliest (none is ranked)"
    among = f"fid IN ({', '.join(map(str, headline_projects(layer.table)))})"
    rules = [
        Rule(label, among, [ring("#2b2f36", 0.3)]),
        Rule("Other project, close up", f"NOT {among}", [ring("#87929e", 0.15)], CLOSE_UP),
    ]
    if layer.table["kind"].isin(["junction"]).any():
        rules.append(junctions.make_project_rule())
    return rules


def _candidate_legend(layer: Layer) -> list[Rule]:
    def verge(colour: str, level: int) -> list[Part]:
        """Describe a line wider than any expansion, so that it shows beneath one."""
        return [line(colour, 2.4, layer.side * 1.2, level, zoom=2)]

    status = "lower(trim(coalesce(status, '')))"
    dots = [line("#1a1a1a", 0.6, layer.side * 0.8, 2, zoom=2, dash="dot")]
    return [
        Rule("Committed", f"{status} = 'committed'", verge("#86bde3", 1)),
        Rule("Candidate", f"{status} NOT IN ('committed', 'forbidden')", verge("#cfe6f6", 0)),
        Rule("Forbidden", f"{status} = 'forbidden'", dots),
    ]


def _reliability_legend(layer: Layer) -> list[Rule]:
    """Draw the steady roads too, so that they can be told from those that were not observed."""
    measure, least = "100 * extra_share", min(STRAYS)
    steady = band("#8cc4e6", 0.35, layer.side, 0)
    rule = Rule(f"Under {least}% longer in a bad hour", f"{measure} < {least}", steady)
    return [*grade_roads(layer, measure, STRAYS), rule]


def _no_regret_legend(layer: Layer) -> list[Rule]:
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


def _after_legend(
    measure: str, labels: Mapping[Any, str], case: str
) -> Callable[[Layer], list[Rule]]:
    """Return a legend maker that grades roads by `measure`, and adds `case` to each label."""
    return lambda layer: [
        rule._replace(label=f"{rule.label}, {case}") for rule in grade_roads(layer, measure, labels)
    ]


def _expansion_legend(layer: Layer) -> list[Rule]:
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


def _road_legend(layer: Layer) -> list[Rule]:
    def road(colour: str, width: float) -> list[Part]:
        return [line(colour, width, layer.side * (width / 2 + 0.04), round(width * 50), zoom=3.5)]

    def among(classes: tuple[str, ...]) -> str:
        return '"road_class" IN (' + ", ".join(f"'{name}'" for name in classes) + ")"

    rules = [Rule(label, among(names), road(colour, wide)) for label, names, colour, wide in ROADS]
    # Not ELSE, which would draw the connectors wherever their own rule is out of scale.
    listed = ("connector", *(name for _, classes, *_ in ROADS for name in classes))
    rest = f'"road_class" IS NULL OR NOT {among(listed)}'
    rules.insert(-1, Rule("Tertiary or other road", rest, road("#b3bac3", 0.15)))
    if _has_values(layer, "is_approach"):
        top = max(rule.symbol[0]["level"] for rule in rules)
        rules.append(junctions.make_approach_rule(layer.side, top + 1))
    link = [line("#9fbfd6", 0.15, 0, 0, zoom=1.5, dash="dash")]
    return [*rules, Rule("Zone connector", among(("connector",)), link, CLOSE_UP)]


def _zone_legend(layer: Layer) -> list[Rule]:
    # See-through, as QGIS may stack the zones above the roads.
    look = fill("#1ca89878", "#30a89878", 0.15)
    if "Point" in str(layer.shape):
        look = marker("circle", "#b9d0e0", 1.0)
    if not _has_values(layer, "is_gateway"):
        return [Rule("Zone", "", [look])]
    return [
        Rule("Gateway at the map's edge", "is_gateway", [marker("square", "#56687a", 2.2)]),
        Rule("Zone", "NOT coalesce(is_gateway, 0)", [look]),
    ]


def _count_legend(layer: Layer) -> list[Rule]:
    """Grade by GEH. A triangle points up where the model has too much, and else down."""
    rules = []
    for word, sign, angle, colours in (
        ("high", ">", 0, ("#b2182b", "#ef8a62")),
        ("low", "<", 180, ("#2166ac", "#67a9cf")),
    ):
        way = f"modelled_vph {sign} count_vph"
        far, near = (
            marker("equilateral_triangle", colour, size, level=level, angle=angle)
            for colour, size, level in zip(colours, (4.4, 3.2), (2, 1), strict=True)
        )
        rules += [
            Rule(f"Model much too {word} (GEH 10 or more)", f"{way} AND geh >= 10", [far]),
            Rule(f"Model too {word} (GEH 5 to 10)", f"{way} AND geh >= 5 AND geh < 10", [near]),
        ]
    close = Rule("Close (GEH under 5)", "geh < 5", [marker("circle", "#4d9970", 2.0)])
    unmatched = Rule("On no road", "geh IS NULL", [marker("cross2", "#4d4d4d", 2.4, "#4d4d4d")])
    return [*rules[:2], close, *rules[:1:-1], unmatched]


def _queue_legend(_: Layer) -> list[Rule]:
    """Size a disc by the wait. The longest lie on top."""
    tests = symbols.classes("wait_min", [grade.least_min for grade in queues.GRADES])
    return [
        Rule(
            grade.label, tests[place], [marker("circle", grade.colour, grade.size_mm, level=place)]
        )
        for place, grade in enumerate(queues.GRADES)
    ][::-1]


def _node_legend(layer: Layer) -> list[Rule]:
    controls = junctions.list_control_rules() if _has_values(layer, "control") else []
    plain = 'NOT "is_centroid" AND control IS NULL' if controls else 'NOT "is_centroid"'
    return [
        *controls,
        Rule("Zone centroid", '"is_centroid"', [marker("circle", "#6f9fc0", 1.8)], CLOSE_UP),
        Rule("Junction", plain, [marker("circle", "#6b7785", 1.2)], junctions.STREET_SCALE),
    ]


def _has_values(layer: Layer, column: str) -> bool:
    """Tell whether a column that older files lack is set, or true, on some row."""
    return column in layer.table and bool(layer.table[column].dropna().astype(bool).any())


def _problem_legend(layer: Layer) -> list[Rule]:
    """Mark problems by kind. In a plan most show only close up, so that they do not crowd it."""
    rules = []
    for kind, spec in schema.PROBLEM_SPECS.items():
        within = spec.within if layer.planned or spec.is_mended else 0
        # A cross is all edge, so a white edge would hide it.
        edge = spec.colour if spec.shape.startswith("cross") else "#ffffff"
        mark = marker(spec.shape, spec.colour, spec.size_mm, edge)
        rules.append(Rule(spec.label, f"\"kind\" = '{kind}'", [mark], within))
    return rules


def _protected_legend(_: Layer) -> list[Rule]:
    return [Rule("Protected area", "", [fill("#80009e73", "#007a59", 0.3, "b_diagonal")])]


LEGENDS: dict[str, Callable[[Layer], list[Rule]]] = {
    "expansions": _expansion_legend,
    "arcs": _road_legend,
    "nodes": _node_legend,
    "turns": lambda layer: junctions.list_turn_rules(layer.side),
    "zones": _zone_legend,
    "counts": _count_legend,
    "problems": _problem_legend,
    "programme": _programme_legend,
    "project_flows": _users_legend,
    "projects": _project_legend,
    "candidates": _candidate_legend,
    "protected": _protected_legend,
    "equilibrium": _after_legend("vc_after_worst", VOLUMES, "after, worst case"),
    "queues": _queue_legend,
    "fullness": _after_legend("100 * full_after", DRAWS, "after"),
    "reliability": _reliability_legend,
    "no_regret": _no_regret_legend,
}
"""For each layer with a special legend, the function that makes it. Others are drawn plain."""
