"""Everything that is said about a result, worded once and stored in its summary.

The screen, the plugin and the report select statements by topic or by code, and lay them out.
To add one, write a function that yields its code, severity and text, and list it under a topic.
"""

from collections.abc import Callable
from dataclasses import replace

from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.statements import (
    answer,
    bottlenecks,
    budgets,
    comparison,
    programme,
    queues,
    sensitivity,
    sweep,
    trust,
)
from rcep_geo.core.summary import Sentences, Statement, Summary

_Topics = dict[str, tuple[Callable[[ResultTables], Sentences], ...]]

_OF_PLAN: _Topics = {
    "headline": (answer.drivers_gain, answer.what_is_built, trust.poor_fit),
    "answer": (comparison.against_nothing, answer.payoff, answer.choice_for_drivers),
    "projects": (answer.top_projects, answer.paying_projects, answer.next_million),
    "trust": (
        trust.edits_and_breaches,
        trust.traffic,
        queues.unbearable,
        queues.longest,
        trust.assumptions,
        sensitivity.other_assumptions,
        trust.search,
    ),
    "comparison": (comparison.against_other_plans, comparison.robustness, comparison.proven_gap),
    "equilibrium": (comparison.at_equilibrium,),
    "stress": (comparison.on_random_days,),
    "model": (trust.model,),
    "next": (answer.next_step,),
}
"""The functions that speak on each topic. Every front end opens with `headline`, then `answer`."""
_LATER = ("comparison", "equilibrium", "stress", "model", "next")
_OF_PROGRAMME: _Topics = {
    "headline": (programme.what_to_build, trust.poor_fit),
    "answer": (programme.payoff, programme.money_kept, programme.best_left_out),
    "programme": (programme.each_project,),
    "capacity": (bottlenecks.where_capacity_is_short, answer.choice_for_drivers),
    "trust": (*_OF_PLAN["trust"], programme.cut_short),
    "plan": (
        answer.what_is_built,
        answer.drivers_gain,
        comparison.against_nothing,
        answer.plan_appraisal,
    ),
    "projects": (answer.next_million,),
    **{topic: _OF_PLAN[topic] for topic in _LATER},
}
"""Here `plan` and the topics after it are about the plan by arc, which is no recommendation."""
_OF_SKETCH: _Topics = {
    "headline": (bottlenecks.nothing_to_appraise, trust.poor_fit),
    "answer": (bottlenecks.what_a_sketch_shows,),
    "bottlenecks": (bottlenecks.each_bottleneck,),
    "capacity": _OF_PROGRAMME["capacity"],
    "trust": tuple(speak for speak in _OF_PLAN["trust"] if speak is not queues.longest),
    "plan": (answer.what_is_built, answer.drivers_gain, comparison.against_nothing),
    **{topic: _OF_PLAN[topic] for topic in _LATER},
}
_BY_OPENING = {"programme": _OF_PROGRAMME, "bottlenecks": _OF_SKETCH, "plan": _OF_PLAN}
_OF_SWEEP: _Topics = {
    "headline": (budgets.which_is_enough, trust.poor_fit),
    "answer": (budgets.what_it_buys, sweep.what_is_swept),
    "comparison": (sweep.robustness, sweep.agreement),
    "runs": (sweep.each_run,),
    "trust": (sweep.unfinished_runs, trust.traffic),
    "model": (trust.model,),
}
_OF_NETWORK: _Topics = {"trust": (trust.traffic,)}


def add_statements(contents: ResultTables) -> ResultTables:
    """Return a copy of a plan, a sweep or a prepared network whose summary has its statements."""
    summary = contents.summary
    topics = _OF_SWEEP if "runs" in summary else _OF_NETWORK
    if "plans" in summary:
        topics = _BY_OPENING[figures.opening(contents)]
    statements = [
        Statement(code=code, severity=severity, topic=topic, text=text)
        for topic, speakers in topics.items()
        for speak in speakers
        for code, severity, text in speak(contents)
    ]
    return replace(contents, summary=summary | {"statements": statements})


def select(summary: Summary, *names: str) -> list[Statement]:
    """Return the statements whose topic or code is one of `names`, in their stored order."""
    return [each for each in summary["statements"] if {each["topic"], each["code"]} & set(names)]
