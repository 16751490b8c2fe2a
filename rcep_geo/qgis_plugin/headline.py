"""What a run found, in a few lines for the log. Free of QGIS."""

from __future__ import annotations

from typing import Any, Iterator

_PLANS = {"do_nothing": "Do nothing"}
_TOP = 5
_MOST_RUNS = 30


def headline(
    summary: dict[str, Any], projects: list[dict[str, Any]], record: dict[str, Any]
) -> Iterator[str]:
    """Give the answer, the leading projects, how each plan or run fares, and the stress test."""
    unit = f" ({record['currency']})" if record.get("currency") else ""
    yield from record.get("answer", [])
    yield from _projects(projects)
    for name, plan in summary.get("plans", {}).items():
        if plan["spent"] is not None:
            yield f"{_plan(name)}: {_score(plan, unit)}"
    yield from _runs(summary.get("runs", []), unit)
    yield from _stress(summary)


def _plan(name: str) -> str:
    return _PLANS.get(name, f"{name.capitalize()} plan")


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 1) + 0.0:g}"


def _hours(minutes: float) -> str:
    return f"{_figure(minutes / 60)} vehicle-hours"


def _score(plan: dict[str, Any], unit: str) -> str:
    worst, spends = plan["worst_case"], f"spends {_figure(plan['spent'])}{unit}."
    if worst["cost"] is None:
        return f"{spends} Its worst case is not known."
    unserved = _figure(worst["unserved"])
    return f"{spends} Worst case: {_hours(worst['cost'])}, {unserved} unserved trips."


def _runs(runs: list[dict[str, Any]], unit: str) -> Iterator[str]:
    for number, run in enumerate(runs[:_MOST_RUNS], start=1):
        values = [f"budget {_figure(run['budget'])}"] + [
            f"{word}{run[key]:g}"
            for key, word in (("gamma", "Γ "), ("omega", "Ω "), ("demand_scale", "trips × "))
            if len({other[key] for other in runs}) > 1
        ]
        plan = run["plans"]["robust"]
        result = "no plan." if plan["spent"] is None else _score(plan, unit)
        yield f"Run {number}, {', '.join(values)}: {result}"
    if len(runs) > _MOST_RUNS:
        yield f"All {len(runs):,} runs are in the table of runs."


def _stress(summary: dict[str, Any]) -> Iterator[str]:
    stress = summary.get("stress", {})
    for name, days in stress.get("plans", {}).items():
        if days["mean"]["value"] is not None and days["worst"] is not None:
            yield (
                f"{_plan(name)}, on {stress['samples']:,} random days: "
                f"{_hours(days['mean']['value'])} on average, {_hours(days['worst'])} at most."
            )


def _projects(projects: list[dict[str, Any]]) -> Iterator[str]:
    ranked = [project for project in projects if project["rank"] is not None]
    if ranked:
        yield f"Top projects of {len(projects)}, by time saved in the model for the money:"
    elif projects:
        yield f"Costliest projects (none of {len(projects)} ranked):"
    for number, project in enumerate((ranked or projects)[:_TOP], start=1):
        line = f"{number}. {project['name']}: costs {_figure(project['spend'])}"
        if project["is_essential"]:
            line += ", and is needed to carry every trip"
        elif project["hours_saved"] is not None:
            about = "about " if project.get("is_estimate") else ""
            line += f", saves {about}{_hours(60 * project['hours_saved'])} in the worst case"
        if project.get("bcr") is not None:
            line += f"; for drivers, benefit ÷ cost is {project['bcr']:.2f}"
        yield f"{line}."
