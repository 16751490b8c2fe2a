"""A plan on one screen: the answer, the best projects, how far to trust it, and the next step."""

from __future__ import annotations

from collections.abc import Iterator

from rich.console import Console
from rich.text import Text

from rcep_geo.cli import plan_details, project_table, screen
from rcep_geo.core import advice, guessed_lanes, verdicts
from rcep_geo.core.data import ResultTables
from rcep_geo.core.text import counted, percent
from rcep_geo.core.wording import describe_promise
from rcep_geo.output import figures

_BEST = 5


def show_plan(contents: ResultTables, *, verbose: bool) -> None:
    """Print the first screen; or with it every project, comparison and assumption."""
    out = screen.console()
    first, *others = (
        *advice.describe_answer(contents.summary, contents.options),
        screen.printable(figures.describe_plan(contents)),
    )
    out.print(Text(f"\n{first}", "bold"))
    for line in others:
        out.print(line)
    if verbose:
        plan_details.show_details(out, contents)
    else:
        project_table.show_best(out, contents, _BEST)
    if "stress" in contents.summary:  # Whoever asks for it wants to see it.
        plan_details.show_stress(out, contents.summary["stress"])
    _show_trust(out, contents)
    if step := _suggest_next_step(contents):
        out.print(Text.assemble("\n", ("Next: ", "bold"), step))
    if verbose:
        screen.show_assumptions(out, contents)
    screen.show_files(out, contents, screen.OPEN_IT)


def _show_trust(out: Console, contents: ResultTables) -> None:
    out.print(Text("\nHow far to trust it", "bold"))
    screen.show_bullets(out, filter(None, _list_doubts(contents)))


def _list_doubts(contents: ResultTables) -> Iterator[str]:
    summary, notes = contents.summary, contents.notes
    yield _describe_traffic(contents)
    share = guessed_lanes.guessed_share(contents.arcs, contents.arcs["spend"])
    if guessed_lanes.rests_on_guess(share):
        yield f"Of the cost, {percent(share, 0)} is on roads whose lanes were guessed."
    if "observed" in summary:
        yield describe_promise(summary["observed"])
    yield advice.describe_sensitivity(summary)
    gap = percent(summary["gap"], 3)
    proof = f"Within {gap} of the model's best"
    if figures.lead(contents) != "robust":
        proof = f"Scored to within {gap}"
    yield (
        f"{proof}, given {counted(len(notes.assumptions), 'assumption')} and "
        f"{counted(len(notes.warnings), 'warning')} (see --verbose)."
    )


def _describe_traffic(contents: ResultTables) -> str:
    if counts := contents.summary.get("counts"):
        errors, verdict = verdicts.honest_errors(counts), verdicts.judge_counts(counts)
        how = {"good": "well", "fair": "only roughly", "poor": "poorly, so do not act on this yet"}
        error = f" (%RMSE {errors['rmse_pct']:.0f})" if errors else ""
        return f"With {counted(counts['used'], 'count')}{error} the traffic agrees {how[verdict]}."
    if contents.summary["trips"]["source"] == "file":
        return "The traffic is unchecked: it has not been compared with counts."
    return "The trips are estimated, and the traffic is unchecked against counts."


def _suggest_next_step(contents: ResultTables) -> str:
    summary, options = contents.summary, contents.options
    if not contents.arcs["added_vph"].any():
        return ""
    cases = summary.get("equilibrium", {}).values()
    found = {verdicts.judge_equilibrium(case) for case in cases}
    if options["congestion"] != "bpr" and found & {"worse", "nothing", "little"}:
        return "plan with --congestion bpr, which aims at delay, not at unserved trips."
    if "counts" not in summary:
        return "check the traffic against the street with --counts."
    if verdicts.judge_counts(summary["counts"]) == "poor":
        return "open the view Counts in QGIS, and mend the roads or trips where it is most wrong."
    if "sensitivity" not in summary:
        return "see which projects survive other assumptions with --sensitivity 12."
    return "make a page to hand round with rcep-geo report."
