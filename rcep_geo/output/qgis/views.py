"""The maps of the QGIS project. A new view is one row of `VIEWS`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import pandas as pd

from rcep_geo.output import guesses, programme, queues
from rcep_geo.output.qgis import symbols
from rcep_geo.output.qgis.labels import Labels, name_guessed_streets, name_without_numbers
from rcep_geo.output.qgis.legends import BLUES, DRAWS, GRADES, LEGENDS, VOLUMES, Layer, grade_roads
from rcep_geo.output.qgis.symbols import TRACE, WIDTHS, Rule, band, marker

Legend = Callable[[Layer, str], list[Rule]]
"""Makes a legend from a layer and a measure."""


class View(NamedTuple):
    """One entry of the project's layer panel."""

    title: str
    """May hold `{plan}`, the plan's name, and `{peak}`, which names one of several peaks."""
    layer: str
    about: str
    """Shown when the mouse rests on the title."""
    legend: Legend | None = None
    """Makes the legend, and the view is then read-only. None shows the layer's stored style."""
    measure: str = ""
    """Arithmetic on columns that reads the same in QGIS, SQLite and pandas."""
    label: str = ""
    """The measure's name, if it is to head the map tip."""
    tip: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    """The view is left out unless each of these columns has a value somewhere."""
    unless: str = ""
    """The title of an earlier view. This one is left out if that one is shown."""
    labels: Callable[[pd.DataFrame], Labels | None] | None = None
    """Chooses the features to name, in place of those that the layer's style names."""


LOADS = {75: "75 to 90% full", 90: "Over 90% full", 99.9: "Full", 100.1: "Over capacity"}
"""Legend labels by lower limit in per cent of capacity, allowing for the solver's tolerance."""
WHEN = {"before": "if nothing is built", "after": "once the {plan} plan is built"}
LEAST_DISC_MM, DISC_GROWTH = 2.4, 1.45
"""Each grade of disc has about twice the area of the last, which the eye can tell apart."""
_QUEUES = queues.TITLE + "{peak}"
SAME = 0.05
"""Two plans agree on an arc if neither adds this share more than the other."""


def grade_in_blue(unit: str) -> Legend:
    """Grade roads by an amount that is large on only a few."""

    def legend(layer: Layer, measure: str) -> list[Rule]:
        breaks = symbols.skewed_breaks(layer.table.eval(measure))
        tests = symbols.classes(measure, [TRACE, *breaks])
        return [
            Rule(f"{span} {unit}", tests[n], band(BLUES[n], WIDTHS[n], layer.side, n))
            for n, span in enumerate(symbols.spans(breaks))
        ][::-1]

    return legend


def size_unserved(layer: Layer, measure: str) -> list[Rule]:
    """Size a disc on each zone, to one scale before and after."""
    breaks = symbols.skewed_breaks(layer.table.filter(like="unserved_").max(axis="columns"))
    tests = symbols.classes(measure, [TRACE, *breaks])
    rules = []
    for grade, span in enumerate(symbols.spans(breaks)):
        size = LEAST_DISC_MM * DISC_GROWTH**grade
        level = len(breaks) - grade  # Small discs lie on top of large ones.
        disc = marker("circle", GRADES[grade][0], size, level=level)
        rules.append(Rule(f"{span} trips", tests[grade], [disc]))
    return rules[::-1]


def compare_plans(layer: Layer, _: str) -> list[Rule]:
    """Set the plan against the deterministic one, in blue against orange."""
    ours, theirs = "added_vph", "added_deterministic_vph"

    def more(one: str, other: str) -> str:
        return f"{other} > 0 AND {one} > {1 + SAME} * {other}"

    alike = f"{ours} > 0 AND {ours} <= {1 + SAME} * {theirs} AND {theirs} <= {1 + SAME} * {ours}"
    kinds = (
        ("Only in this plan", f"{ours} > 0 AND {theirs} = 0", "#0a4a94", 1.5, 2),
        ("More in this plan", more(ours, theirs), "#56b4e9", 1.1, 1),
        (f"The same, within {SAME:.0%}", alike, "#3d3d3d", 0.7, 0),
        ("More in the deterministic plan", more(theirs, ours), "#f5b841", 1.1, 1),
        ("Only in the deterministic plan", f"{theirs} > 0 AND {ours} = 0", "#c84a00", 1.5, 2),
    )
    return [
        Rule(label, where, band(colour, width, layer.side, level))
        for label, where, colour, width, level in kinds
    ]


def grade_guesses(layer: Layer, measure: str) -> list[Rule]:
    """Grade the roads whose lanes were guessed: by their street's cost, or else by fullness."""
    tests = [
        f"{guesses.IS_GUESSED} AND added_vph = 0 AND {test}"
        for test in symbols.classes(measure, [grade.least for grade in guesses.BY_FULLNESS])
    ]
    grades = guesses.select_guessed(layer.table)["grade"]
    for place in range(len(tests), len(guesses.GRADES)):
        fids = ", ".join(str(row + 1) for row in grades.index[grades == place])
        tests.append(f"fid IN ({fids or 0})")
    return [
        Rule(grade.label, tests[place], band(grade.colour, grade.width, layer.side, place))
        for place, grade in enumerate(guesses.GRADES)
    ][::-1]


def show_problems(layer: Layer, _: str) -> list[Rule]:
    """Show the faults at every scale, since whoever chose this view is looking for them."""
    return LEGENDS["problems"](layer._replace(planned=False))


PROGRAMME = View(
    programme.TITLE,
    "programme",
    "The whole projects to build, and those left out. To overrule it, tick or clear Built in its "
    "table, save, and run evaluate.",
)
PLAN = (
    View(
        "Projects",
        "projects",
        "The {plan} plan as corridors and the city's own projects. To change the plan, edit "
        "the layer below.",
    ),
    View("Roads to widen", "expansions", "What the {plan} plan adds, in each direction."),
)
"""The plan's layers, which are shown together as one view."""
SHORTFALL = (
    PLAN[0]._replace(title="Places", labels=name_without_numbers),
    PLAN[1]._replace(title="Capacity short"),
)
"""The same, where the map opens on something else."""

VIEWS = (
    View("Roads chosen", "no_regret", "How many of the sweep's robust plans widen each road."),
    View(
        "Who uses the projects",
        "project_flows",
        "Where the users of the programme's projects come from and go. Filter it by project.",
    ),
    View(
        guesses.TITLE,
        "arcs",
        "Roads whose lanes were guessed, by how much of the {plan} plan's cost is on the street's "
        "guessed lanes, or else by how full they are. Correct them in Roads, and plan again.",
        grade_guesses,
        measure=guesses.FULLNESS,
        label="Share of capacity used (%)",
        tip=("lanes", "added_lanes", "spend", "source_id", "assumed"),
        needs=("spend", "flow_worst_vph", "assumed"),
        labels=name_guessed_streets,
    ),
    View(
        "Bottlenecks before{peak}",
        "arcs",
        "Worst-case flow against today's capacity, if nothing is built.",
        partial(grade_roads, labels=LOADS),
        measure="100 * flow_before_vph / capacity_vph",
        label="Share of capacity used (%)",
        tip=("flow_before_vph", "capacity_vph", "lanes"),
        needs=("flow_before_vph",),
    ),
    View(
        "Bottlenecks after{peak}",
        "arcs",
        "Worst-case flow against capacity, once the {plan} plan is built. More roads may be full "
        "than before, since more trips fit and roads are widened no further than needed.",
        partial(grade_roads, labels=LOADS),
        measure=guesses.FULLNESS,
        label="Share of capacity used (%)",
        tip=("flow_worst_vph", "capacity_vph", "added_vph"),
        needs=("flow_worst_vph", "added_vph"),
    ),
    *(
        View(
            f"Unserved trips {when}",
            "zones",
            f"Worst-case trips from each zone that do not fit, {built}.",
            size_unserved,
            measure=f"unserved_{when}",
            tip=("unserved_before", "unserved_after", "trips_out"),
            needs=(f"unserved_{when}",),
        )
        for when, built in WHEN.items()
    ),
    View(
        "Where one more lane saves most",
        "arcs",
        "The value of one more veh/h after the plan, times a lane's capacity. A whole lane "
        "usually saves less, as the next bottleneck takes over.",
        grade_in_blue("vehicle-hours"),
        measure="shadow_price_min * lane_capacity_vph / 60",
        label="A lane saves up to (vehicle-hours)",
        tip=("shadow_price_min", "added_vph", "max_added_vph", "cost_per_vph"),
        needs=("shadow_price_min", "lane_capacity_vph"),
    ),
    View(
        "Where one more veh/h saves most",
        "arcs",
        "The time that a little more capacity would save, after the plan.",
        grade_in_blue("vehicle-minutes"),
        measure="shadow_price_min",
        tip=("shadow_price_min", "added_vph", "max_added_vph", "cost_per_vph"),
        needs=("shadow_price_min",),
        unless="Where one more lane saves most",
    ),
    View(
        "{plan} against deterministic",
        "arcs",
        "Where the {plan} plan differs from the plan for nominal times and trips.",
        compare_plans,
        tip=("added_vph", "added_deterministic_vph"),
        needs=("added_vph", "added_deterministic_vph"),
    ),
    View(
        _QUEUES,
        "queues",
        "The mean wait on a usual day, on today's roads. Confirm that the longest are real. If one "
        "is not, correct its lanes or capacity in Roads, and plan again.",
    ),
    *(
        View(
            f"Equilibrium {when}, {words}{{peak}}",
            "equilibrium",
            f"Arrivals over capacity when drivers choose their own routes, {built}.",
            partial(grade_roads, labels=VOLUMES),
            measure=f"vc_{when}_{case}",
            tip=tuple(
                key.format(stage, case)
                for key in ("vc_{}_{}", "wait_{}_{}_min", "flow_{}_{}_vph")
                for stage in WHEN
            ),
            needs=(f"vc_{when}_{case}",),
            unless=_QUEUES if (when, case) == ("before", "nominal") else "",
        )
        for case, words in (("nominal", "nominal"), ("worst", "worst case"))
        for when, built in WHEN.items()
    ),
    *(
        View(
            f"How often full, {when}",
            "fullness",
            f"The share of the stress test's draws on which each road is full, {built}.",
            partial(grade_roads, labels=DRAWS),
            measure=f"100 * full_{when}",
            tip=("full_before", "full_after"),
            needs=("full_before",) if when == "before" else (),
        )
        for when, built in WHEN.items()
    ),
    View(
        "Least reliable roads",
        "reliability",
        "How much longer than usual each observed road takes in its worst hour in twenty.",
    ),
    View("Counts", "counts", "Today's modelled traffic against counted, by the size of the error."),
    View(
        "Traffic today",
        "arcs",
        "Nominal trips, before any growth, on today's roads when drivers choose their own routes.",
        partial(grade_roads, labels=VOLUMES),
        measure="flow_today_vph / capacity_vph",
        tip=("flow_today_vph", "capacity_vph", "lanes"),
        needs=("flow_today_vph",),
    ),
    View(
        "Problems",
        "problems",
        "What was dropped, repaired or doubted. Those with no place are only in the table.",
        show_problems,
        tip=("kind", "source_id"),
    ),
)
"""The other views. One shows at a time: at first the programme, the plan, or else the first."""

CLOSE_UPS = (
    View("Junctions", "nodes", "Signals, signs and zone centroids, which show when zoomed in."),
    View("Turns", "turns", "Banned and delayed turns, which show when zoomed in."),
)
"""Layers that are always drawn, above the current view, whose bold lines would hide them."""

BASE = (
    View("Roads", "arcs", "One row for each direction. Edit this layer to correct the network."),
    View("Candidates", "candidates", "The city's own projects. The next run reads edits to them."),
    View("Protected areas", "protected", "Nothing is built in them. The next run reads edits."),
    View("Zones", "zones", "Where trips start and end."),
)
"""Layers that are always drawn, beneath the current view."""


def list_views(layers: Iterable[Layer]) -> list[View]:
    """Return `VIEWS`, and a plain view of each layer that nothing else would show."""
    shown = {view.layer for view in (*CLOSE_UPS, PROGRAMME, *PLAN, *VIEWS, *BASE)}
    others = (layer for layer in layers if layer.name not in shown)
    return [*VIEWS, *(View(layer.label, layer.name, layer.spec.description) for layer in others)]
