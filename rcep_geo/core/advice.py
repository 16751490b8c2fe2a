"""A plan's answer in a few sentences, which the screen, the plugin and the report all open with."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from rcep_geo.core import verdicts
from rcep_geo.core.summary import Summary, lead_plan
from rcep_geo.core.text import counted, figure, listing, money, percent
from rcep_geo.core.wording import describe_drivers_choice

if TYPE_CHECKING:
    import pandas as pd


class Assumption(NamedTuple):
    """Something that `--sensitivity` changes."""

    label: str
    change: str
    remedy: str
    """The data that would settle it."""


ASSUMPTIONS = {
    "trips": Assumption(
        "The number of trips", "All trips up or down by 10% to 28%", "traffic counts (--counts)"
    ),
    "pattern": Assumption(
        "The pattern of trips",
        "Each zone about 20% busier or quieter, and trips longer or shorter",
        "a trip table from a survey or from phones (--demand)",
    ),
    "zones": Assumption(
        "The zones and connectors",
        "10% to 50% fewer zones, with at most 2, 4 or 8 connectors each",
        "smaller zones (--zones, --max-zones)",
    ),
    "lanes": Assumption(
        "The guessed lanes",
        "One lane more or fewer on a quarter of the streets whose lanes were guessed",
        "a survey of lanes on the widened roads",
    ),
    "prices": Assumption(
        "The prices",
        "Each street and each candidate about 30% dearer or cheaper",
        "an engineer's cost for each project (--candidates)",
    ),
    "model": Assumption(
        "The model of congestion",
        "Delay curves in place of hard capacities, or the reverse",
        "measured peak speeds (--observed)",
    ),
}
_MOST_RANKS = 6
_STEADY_SHARE = 0.1
"""A plan of whose money less than this moves needs no better data on that account."""


def describe_answer(summary: Summary, options: Mapping[str, Any]) -> list[str]:
    """Say what drivers gain, what the model promised, and whether the plan pays."""
    lines = (
        describe_gain(summary),
        describe_model_saving(summary, options),
        describe_payoff(summary, options),
        describe_drivers_choice(summary),
    )
    return [line for line in lines if line]


def describe_gain(summary: Summary) -> str:
    """Say what drivers who choose their own routes would gain, if that is known."""
    if "equilibrium" not in summary or not summary["plans"][lead_plan(summary)]["spent"]:
        return ""
    usual, worst = (summary["equilibrium"][case] for case in ("nominal", "worst_case"))
    if usual["saved"] is None or worst["saved"] is None:
        return "What drivers would gain is unknown: some trips need a road that is not built."
    verbs = ["gain" if saved >= 0 else "lose" for saved in (usual["saved"], worst["saved"])]
    again = "" if verbs[0] == verbs[1] else f"{verbs[1]} "
    return (
        f"Drivers would {verbs[0]} {_hours(abs(usual['saved']))} vehicle-hours in a usual peak "
        f"hour ({percent(abs(verdicts.saved_share(usual)))}), and {again}"
        f"{_hours(abs(worst['saved']))} in the worst case."
    )


def describe_model_saving(summary: Summary, options: Mapping[str, Any]) -> str:
    """Give the planning model's own saving, and how much of it is the assumed penalty."""
    plans = summary.get("plans", {})
    if "do_nothing" not in plans or not plans[lead_plan(summary)]["spent"]:
        return ""
    own, idle = plans[lead_plan(summary)]["worst_case"], plans["do_nothing"]["worst_case"]
    if own["cost"] is None or idle["cost"] is None:
        return ""
    hours = _hours(idle["cost"] - own["cost"])
    text = f"The planning model's own worst-case saving is {hours} vehicle-hours"
    share = verdicts.penalty_share(own, idle, options["unserved_penalty"])
    if share < 0.005:
        return f"{text}, none of it a penalty."
    part = "all" if share > 0.995 else percent(share, 0)
    return f"{text}, {part} of it a penalty for trips that do not fit."


def describe_payoff(summary: Summary, options: Mapping[str, Any]) -> str:
    """Say whether the plan pays for itself, and whether the last part of its money does."""
    found = summary.get("appraisal")
    if not found or found["bcr"] is None:
        return ""
    verb, years = "pays" if found["npv"] >= 0 else "does not pay", counted(options["years"], "year")
    text = f"The plan {verb} over {years}: benefit ÷ cost is {found['bcr']:.2f}"
    if options["elasticity"]:
        text += f" with induced trips ({found['fixed_trips']['bcr']:.2f} without)"
    text += f", and net present value {money(found['npv'])}."
    if (last := found["last_part"]) and last["bcr"] < 1 <= found["bcr"]:
        text += f" But its last {money(last['spent'])} does not pay ({last['bcr']:.2f})."
    return text


def describe_paying(projects: pd.DataFrame) -> str:
    """Say which of several projects pay for drivers, the best first, by their ranks."""
    if "bcr" not in projects or projects["bcr"].count() < 2:
        return ""
    paying = projects[projects["bcr"] >= 1].sort_values("bcr", ascending=False, kind="stable")
    if paying.empty:
        return "For drivers, none of the projects pays."
    if len(paying) == len(projects):
        return "For drivers, every project pays."
    ranks = listing((f"{rank:.0f}" for rank in paying["rank"]), _MOST_RANKS)
    which = "number" if len(paying) == 1 else "numbers"
    return f"For drivers, only {money(paying['spend'].sum())} of it pays: {which} {ranks}."


def describe_sensitivity(summary: Summary) -> str:
    """Say which assumption moves the plan most, and so which data is worth buying."""
    if "sensitivity" not in summary:
        return ""
    name, most = next(iter(summary["sensitivity"]["assumptions"].items()))
    share = percent(most["moved"], 0)
    if most["moved"] < _STEADY_SHARE:
        return f"No assumption that was tried moves more than {share} of the money."
    label, _, remedy = ASSUMPTIONS[name]
    return (
        f"What moves the plan most ({share} of its money) is {label.lower()}. "
        f"The data most worth having is {remedy}."
    )


def _hours(minutes: float) -> str:
    return figure(minutes / 60)
