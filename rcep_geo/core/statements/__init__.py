"""Everything that is said about a result, worded once and stored in its summary.

The screen, the plugin and the report select statements by topic or by code, and lay them out.
To add one, write a function that yields its code, severity and text, and list it under a topic.
"""

from dataclasses import replace

from rcep_geo.core.data import ResultTables
from rcep_geo.core.statements import answer, budgets, comparison, queues, sensitivity, sweep, trust
from rcep_geo.core.summary import Statement, Summary

_OF_PLAN = {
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
_OF_SWEEP = {
    "headline": (budgets.which_is_enough, trust.poor_fit),
    "answer": (budgets.what_it_buys, sweep.what_is_swept),
    "comparison": (sweep.robustness, sweep.agreement),
    "runs": (sweep.each_run,),
    "trust": (sweep.unfinished_runs, trust.traffic),
    "model": (trust.model,),
}
_OF_NETWORK = {"trust": (trust.traffic,)}


def add_statements(contents: ResultTables) -> ResultTables:
    """Return a copy of a plan, a sweep or a prepared network whose summary has its statements."""
    summary = contents.summary
    topics = _OF_SWEEP if "runs" in summary else _OF_PLAN if "plans" in summary else _OF_NETWORK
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
