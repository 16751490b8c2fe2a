"""Results as short tables for a person. Users' text is never read as markup."""

from __future__ import annotations

import re
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from rcep_geo import schema
from rcep_geo.cli.streams import spell_out_symbols
from rcep_geo.core.count_errors import label_errors
from rcep_geo.core.statements import select
from rcep_geo.core.summary import CountsSummary
from rcep_geo.core.text import counted, figure, listing, percent

if TYPE_CHECKING:
    from rcep_geo.core.data import ResultTables

OPEN_IT = "In QGIS's Browser, open it and double-click map; or give it to rcep-geo report."
_PADDING, _LEAST_TEXT = 3, 20
"""In characters: the space between two columns, and the least width of a text column."""


def console(*, stderr: bool = False) -> Console:
    """Return a console that prints text as it is, and wraps lines only for a person."""
    stream = sys.stderr if stderr else sys.stdout
    spell_out_symbols(stream)
    return Console(
        stderr=stderr,
        markup=False,
        emoji=False,
        highlight=False,
        soft_wrap=stderr and not stream.isatty(),
        width=None if stream.isatty() else 100,
    )


def printable(text: object) -> str:
    """Replace control characters, with which a street's name could command the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(text))


def complain(message: str) -> None:
    """Print an error."""
    console(stderr=True).print(Text(printable(message), "red"))


def show_prepared(contents: ResultTables) -> None:
    """Print what was read, what was wrong with it and what was assumed."""
    out = console()
    show_inputs(out, contents)
    show_statements(out, contents, "counts_agreement", gap=True)
    if kinds := Counter(problem.kind for problem in contents.notes.problems):
        rows = [(schema.PROBLEM_KINDS[kind], f"{count:,}") for kind, count in kinds.items()]
        show_table(out, "Problems, each placed in the layer problems", ("Kind", "Count"), rows)
    show_assumptions(out, contents)
    show_files(out, contents, "Edit it in QGIS if need be, and give it to rcep-geo plan.")


def show_table(
    out: Console,
    title: str,
    header: Sequence[str],
    rows: Iterable[Any],
    text: int = 0,
    *,
    one_line: bool = False,
) -> None:
    """Print a table whose column `text` is text and whose others are figures.

    To keep each row to `one_line`, the end of the text is cut.
    """
    out.print()
    out.print(Text(printable(title), "bold"))
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, header_style="none")
    rows = [[Text(printable(cell)) for cell in row] for row in rows]
    if one_line:
        columns = zip(header, *rows, strict=True)
        others = sum(
            max(map(len, cells)) + _PADDING for at, cells in enumerate(columns) if at != text
        )
        for row in rows:
            row[text].truncate(max(_LEAST_TEXT, out.width - others), overflow="ellipsis")
    for place, name in enumerate(header):
        table.add_column(Text(printable(name)), justify="left" if place == text else "right")
    for row in rows:
        table.add_row(*row)
    out.print(table)


def show_written(out: Console, path: object, advice: str) -> None:
    """Print where the result is, and what to do with it."""
    out.print(Text.assemble("\nWrote ", (printable(path), "bold"), f". {advice}"), soft_wrap=True)


def show_inputs(out: Console, contents: ResultTables) -> None:
    """Print the size of the network and of the trips."""
    network, trips = contents.summary["network"], contents.summary.get("trips")
    if network:
        length = f", {figure(network['road_km'])} km of road" if network["road_km"] else ""
        out.print(f"\nNetwork: {counted(network['arcs'], 'arc')}{length}.")
    if trips:
        source = {"file": "as given", "gravity": "by gravity", "streets": "sketched from streets"}
        peaks = f", in all {trips['peaks']} peaks together" if "peaks" in trips else ""
        if "peak" in trips:
            peaks = f", in the costliest peak ({printable(trips['peak'])})"
        out.print(
            f"Trips, {source[trips['source']]}{peaks}: {figure(trips['routable'])} routable, "
            f"{figure(trips['intrazonal'])} intrazonal and "
            f"{figure(trips['unreachable'])} unreachable."
        )
    if counts := contents.summary.get("counts"):
        _show_counts(out, counts)


def _show_counts(out: Console, counts: CountsSummary) -> None:
    rows = (
        (
            label,
            f"{errors['ratio']:.2f}",
            f"{errors['rmse_pct']:.0f}",
            "–" if errors["r2"] is None else f"{errors['r2']:.2f}",
            percent(errors["geh_under_5"], 0),
        )
        for label, errors in label_errors(counts).items()
    )
    header = ("Modelled by", "Modelled ÷ counted", "%RMSE", "R²", "GEH under 5")
    show_table(out, "The traffic against the counts", header, rows)


def show_statements(
    out: Console, contents: ResultTables, *names: str, gap: bool = False, style: str = ""
) -> None:
    """Print the statements with these topics or codes, after a blank line if `gap` is set."""
    if lines := [printable(each["text"]) for each in select(contents.summary, *names)]:
        out.print(Text("\n" * gap + "\n".join(lines), style))


def show_answer(out: Console, contents: ResultTables) -> None:
    """Print the statements that every result opens with."""
    show_statements(out, contents, "headline", gap=True, style="bold")
    show_statements(out, contents, "answer")


def show_trust(out: Console, contents: ResultTables, remark: str = "") -> None:
    """Print the statements of how far to trust the result, with a remark after the heading."""
    out.print(Text.assemble(("\nHow far to trust it", "bold"), remark))
    show_bullets(out, (each["text"] for each in select(contents.summary, "trust")))


def show_bullets(out: Console, lines: Iterable[str]) -> None:
    """Print a list."""
    bullets = Table.grid(padding=(0, 1))
    for line in lines:
        bullets.add_row("-", Text(printable(line)))
    out.print(bullets)


def show_assumptions(out: Console, contents: ResultTables) -> None:
    """Print what was assumed."""
    if contents.notes.assumptions:
        out.print(Text("\nAssumed", "bold"))
        show_bullets(out, contents.notes.assumptions)


def show_files(out: Console, contents: ResultTables, advice: str) -> None:
    """Print what was written."""
    if output := contents.summary["output"]:
        show_written(out, output, advice)
    else:
        out.print("\nGive -o FILE.gpkg to keep these results, with their maps and plots.")
    if files := contents.summary["files"]:
        wrote = "Also wrote" if output else "Wrote"
        out.print(printable(f"{wrote} {listing(files)}."), soft_wrap=True)
