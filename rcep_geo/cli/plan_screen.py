"""A plan on one screen: the answer, the best projects, how far to trust it, and the next step."""

from rcep_geo.cli import plan_details, project_table, screen
from rcep_geo.core.data import ResultTables
from rcep_geo.core.text import counted

_BEST = 5


def show_plan(contents: ResultTables, *, verbose: bool) -> None:
    """Print the first screen. With `verbose`, add every project, comparison and assumption."""
    out, notes = screen.console(), contents.notes
    screen.show_answer(out, contents)
    if verbose:
        plan_details.show_details(out, contents)
    else:
        project_table.show_best(out, contents, _BEST)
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
