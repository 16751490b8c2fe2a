"""The `summary` table: the stored record, laid out for a person."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from rcep_geo import schema
from rcep_geo.core.sensitivity import ASSUMPTIONS
from rcep_geo.core.statements.answer import name_bound
from rcep_geo.core.summary import PLANS as PLAN_LABELS
from rcep_geo.core.summary import lead_plan

PLANS = {
    plan: label if plan == "do_nothing" else f"{label} plan" for plan, label in PLAN_LABELS.items()
}
SECTIONS = {
    "programme": "The programme",
    "": "Result",
    **{f"plans.{plan}": name for plan, name in PLANS.items()},
    "projects": "Projects",
    "equilibrium": "When drivers choose their own routes",
    "queues": "Queues today",
    "drivers": "Choosing for drivers",
    "appraisal": "Appraisal",
    "sensitivity": "Under other assumptions",
    "stress": "Stress test",
    **{f"stress.plans.{plan}": f"Stress test: {name.lower()}" for plan, name in PLANS.items()},
    "network": "Network",
    "trips": "Trips in the peak hour",
    "counts": "Traffic against counts",
    "observed": "Observed days",
    "seconds": "Seconds taken",
}
_MODELLED_BY = {
    "before": "Before any fit",
    "fitted": "The fit, on its own counts",
    "held_out": "The fit, on counts held out",
    "baseline": "A guess by road class",
}
ITEMS = {
    "gap": "Proven gap to the best plan (%)",
    "comparison_gap": "Proven gap of the other travel times (%)",
    "lower_bound": "No plan's worst case is below (vehicle-hours)",
    "budget": "Budget ({money})",
    "trips.peaks": "Peaks that these figures add up",
    "trips.peak": "The costliest peak, which these figures are for",
    "spent": "Spent ({money})",
    "worst_case.cost": "Worst case: travel time with penalties (vehicle-hours)",
    "worst_case.unserved": "Worst case: unserved trips",
    "nominal.cost": "Nominal: travel time with penalties (vehicle-hours)",
    "nominal.unserved": "Nominal: unserved trips",
    "r_wc": "Extra time under the deterministic plan in the worst case, r_wc (%)",
    "r_ac": "Extra time under the {lead} on nominal data, r_ac (%)",
    "programme.projects": "Projects to build",
    "programme.hours_saved": "Vehicle-hours saved in a usual peak hour",
    "programme.bcr": "Benefit ÷ cost",
    "programme.npv": "Net present value ({money})",
    "count": "Projects in the plan",
    "ranked": "Valued exactly, by solving without each",
    "next_million": "One more million would save, in the worst case (vehicle-hours)",
    "next_million_is_estimate": "That is estimated with fractions of lanes and projects",
    **{
        f"{case}.{key}": f"{label}: {item}"
        for case, label in (("nominal", "Nominal"), ("worst_case", "Worst case"))
        for key, item in (
            ("before", "travel time before (vehicle-hours)"),
            ("after", "travel time after (vehicle-hours)"),
            ("saved", "saved (vehicle-hours)"),
            ("promised", "saved under the planning model (vehicle-hours)"),
            ("gap", "relative gap (%)"),
            ("margin", "the saving may be off by (vehicle-hours)"),
        )
    },
    "queues.count": "Queues of half a minute or more",
    "longest_min": "The longest mean wait (minutes)",
    "time_share": "Travel time spent in queues (%)",
    "drivers.cost": "Travel time at equilibrium (vehicle-hours)",
    "drivers.system_plan_cost": "The same under the plan for the best routing (vehicle-hours)",
    "drivers.lower_bound": "No plan is below {bound} (vehicle-hours)",
    "drivers.gap": "Gap to {bound} (%)",
    "plans_tried": "Plans tried",
    "is_proven": "Every other choice of whole projects was tried or ruled out",
    **{
        f"{prefix}{key}": f"{opening}: {item}"
        for prefix, opening in (("", "With induced trips"), ("fixed_trips.", "With none"))
        for key, item in (
            ("npv", "net present value ({money})"),
            ("bcr", "benefit ÷ cost"),
            ("surplus", "gain in a usual peak hour (vehicle-hours)"),
            ("added_vehicle_km", "vehicle-km added in that hour"),
        )
    },
    "benefits": "Present value of the benefits ({money})",
    "costs": "Present value of building and upkeep ({money})",
    "induced_trips": "Trips induced in a usual peak hour",
    "last_part": "The last part of the money",
    "last_part.spent": "The last part of the money ({money})",
    "last_part.bcr": "Its benefit ÷ cost",
    **{
        f"assumptions.{name}.{key}": f"{assumption.label}: {item}"
        for name, assumption in ASSUMPTIONS.items()
        for key, item in (
            ("runs", "plans"),
            ("moved", "money that moves (%)"),
            ("building", "programmes that build anything"),
            ("projects", "what those build"),
        )
    },
    "subject": "Whose money moves",
    "samples": "Draws",
    "city_factor": "City-wide factor",
    "inside_set": "Draws whose times the uncertainty set covers (%)",
    "mean": "Mean travel time with penalties (vehicle-hours)",
    "p95": "95th percentile of that time (vehicle-hours)",
    "worst": "That time on the worst draw (vehicle-hours)",
    "unserved": "Mean unserved trips",
    "extra": "Mean time beyond the {lead}'s (vehicle-hours)",
    "beaten": "Draws on which the {lead} is better (%)",
    "road_km": "Road (km)",
    "dropped_km": "Road left out (km)",
    "periods": "Hours, over all days",
    "gamma": "Arcs delayed at once, Γ",
    "confidence": "Days on which the promise is to hold (%)",
    "coverage": "Days on which it held (%)",
    "tested_on": "Those days are held out, new, or the same as gave the bands",
    "periods_covered": "Replayed hours in which it held (%)",
    "margin": "The promise, above the same traffic at nominal times (%)",
    "used": "Counts used",
    "unmatched": "Counts that match no road",
    **_MODELLED_BY,
    **{
        f"{model}.{key}": f"{label}: {item}"
        for model, label in _MODELLED_BY.items()
        for key, item in (
            ("ratio", "modelled ÷ counted"),
            ("rmse_pct", "typical error, %RMSE"),
            ("r2", "R²"),
            ("geh_under_5", "counts with GEH under 5 (%)"),
        )
    },
    "moved": "How far a fit moved the trips",
    "moved.total": "The fit changed the total of trips by (%)",
    "moved.share": "Trips that the fit moved to other pairs (%)",
    "moved.mean_time": "The fit changed the mean trip time by (%)",
    "moved.ends_r2": "R² of the zones' trips before and after the fit",
}
_OF_CASE = {
    "trips": "trips",
    "hours_saved": "vehicle-hours saved",
    "bcr": "benefit ÷ cost",
    "npv": "net present value",
    "regret": "regret",
}
_EVALUATED = {
    "gap": "Proven gap to this plan's best routing (%)",
    "lower_bound": "This plan's worst case is not below (vehicle-hours)",
}
_ELSEWHERE = ("statements", "warnings", "runs", "files")
_UNLISTED = ("seconds.write", "programme.cases")
_ESTIMATE = {"value", "low", "high"}
FACTORS = {"(%)": 100, "(vehicle-hours)": 1 / 60}
"""From the summary's units to those that end an item's label."""


def summary_table(record: Mapping[str, Any]) -> pd.DataFrame:
    """Lay out the figures, statements, warnings, assumptions, credits and options as rows."""
    figures = {key: value for key, value in record["summary"].items() if key not in _ELSEWHERE}
    lead = PLANS[lead_plan(record["summary"])] if "plans" in figures else "plan"
    words = {"money": record["currency"] or "money", "lead": lead.lower()}
    if "drivers" in figures:
        words["bound"] = name_bound(record["options"])
    rows = [_figure(key, value, words) for key, value in _leaves(figures) if key not in _UNLISTED]
    rows += [
        (SECTIONS["programme"], f"{case['name'].capitalize()} case: {item}", _value(case[key]))
        for case in figures.get("programme", {}).get("cases", [])
        for key, item in _OF_CASE.items()
    ]
    order = list(dict.fromkeys([*SECTIONS.values(), *(row[0] for row in rows)]))
    rows.sort(key=lambda row: order.index(row[0]))
    statements = record["summary"].get("statements", [])
    rows += [("In words", _words(each["code"]), each["text"]) for each in statements]
    for section, lines in (
        ("Warnings", record["summary"].get("warnings", [])),
        ("Assumptions", record["assumptions"]),
        ("Credits", record["credits"]),
    ):
        rows += [(section, str(number), line) for number, line in enumerate(lines, start=1)]
    rows += [("Options", key, _option(value)) for key, value in _leaves(record["options"])]
    rows.append(("File", "Written by", record["written_by"]))
    rows.append(("File", "Format version", str(record["format_version"])))
    return pd.DataFrame(rows, columns=list(schema.SUMMARY))


def _leaves(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, Mapping) and value.keys() != _ESTIMATE:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _figure(key: str, value: Any, words: Mapping[str, str]) -> tuple[str, str, str]:
    parts = key.split(".")
    depth = min(parts.index("plans") + 2 if "plans" in parts else 1, len(parts) - 1)
    section, item = ".".join(parts[:depth]), ".".join(parts[depth:])
    items = ITEMS | _EVALUATED if words["lead"] == "evaluated plan" else ITEMS
    item = key if key in items else item  # An item may mean something else in one section.
    label = items[item].format_map(words) if item in items else _words(item)
    factor = next((factor for unit, factor in FACTORS.items() if label.endswith(unit)), 1)
    text = _estimate(value, factor) if isinstance(value, Mapping) else _value(value, factor)
    return SECTIONS.get(section, _words(section)), label, text


def _value(value: Any, factor: float = 1) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        value *= factor
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 6):.4g}"
    return "not computed" if value is None else _option(value)


def _estimate(estimate: Mapping[str, float | None], factor: float) -> str:
    """Give a value with its interval, of which a small sample may lack an end."""
    value, low, high = (_value(estimate[key], factor) for key in ("value", "low", "high"))
    if estimate["high"] is None:
        span = "too few draws" if estimate["low"] is None else f"{low} or more"
    else:
        span = f"up to {high}" if estimate["low"] is None else f"{low} to {high}"
    return f"{value} (95% confidence: {span})"


def _words(key: str) -> str:
    return key.replace("_", " ").replace(".", ": ").capitalize()


def _option(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list) and (
        len(value) > 20 or any(isinstance(v, list | dict) for v in value)
    ):
        return f"{len(value):,} entries, kept in {schema.RECORD_TABLE}"
    if isinstance(value, list):
        return ", ".join(map(_option, value)) or "not set"
    return "not set" if value is None else str(value).removesuffix(".0")
