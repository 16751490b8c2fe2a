"""A plan on one screen: the answer, its projects, how far to trust it, and the next step."""

from rich.console import Console

from rcep_geo.cli import plan_details, programme_table, project_table, screen
from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.text import counted

_BEST = 5
_AGAINST_ORIGINAL = [f"{how}_original" for how in ("beats", "barely_beats", "ties", "loses_to")]


def show_plan(contents: ResultTables, *, verbose: bool) -> None:
    """Print the first screen. With `verbose`, add every project, comparison and assumption."""
    out, notes = screen.console(), contents.notes
    screen.show_answer(out, contents)
    _show_list(out, contents, verbose=verbose)
    if verbose:
        plan_details.show_details(out, contents)
    if "stress" in contents.summary:  # Whoever asks for it wants to see it.
        plan_details.show_stress(out, contents.summary["stress"])
        screen.show_statements(out, contents, "stress")
    assumed = counted(len(notes.assumptions), "assumption")
    warned = counted(len(notes.warnings), "warning")
    screen.show_trust(out, contents, f", given {assumed} and {warned} (see --verbose)")
    screen.show_statements(out, contents, "next", gap=True)
    if verbose:
        screen.show_assumptions(out, contents)
    screen.show_files(out, contents, screen.OPEN_IT)


def _show_list(out: Console, contents: ResultTables, *, verbose: bool) -> None:
    """Print the programme, a sketch's bottlenecks, or else the plan's best projects."""
    opening, is_plan_given = figures.opening(contents), figures.is_plan_given(contents)
    if opening == "plan":
        if not verbose:
            project_table.show_best(out, contents, _BEST)
        return
    if opening == "programme":
        programme_table.show_programme(out, contents, verbose=verbose)
        if verbose:
            programme_table.show_cases(out, contents)
    screen.show_statements(out, contents, "bottlenecks")
    screen.show_statements(out, contents, "capacity", gap=True)
    if verbose or is_plan_given:
        title = "The plan that was evaluated" if is_plan_given else "Where capacity is short"
        out.print(f"\n{title}", style="bold")
        screen.show_statements(out, contents, "plan")
        if not verbose:
            screen.show_statements(out, contents, *_AGAINST_ORIGINAL)
