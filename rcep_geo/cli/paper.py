"""The command `paper`."""

import json
from collections.abc import Callable
from typing import Any

from rich.text import Text

from rcep_geo.cli import screen
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.text import percent
from rcep_geo.experiments.figures import check_folder, file_names, write_folder
from rcep_geo.experiments.paper import run_experiments
from rcep_geo.options.paper import PaperOptions

_OURS = (
    "The paper's Figure 7 is not available to us, so the eight-node network is our own, and its "
    "results are not the paper's."
)


def rerun(
    flags: dict[str, Any], watch: ProgressListener
) -> tuple[dict[str, Any], Callable[[], None]]:
    """Run the experiments and write them. Return the summary, and how to show it."""
    options = PaperOptions.parse(flags)
    check_folder(options.output, overwrite=options.overwrite)
    tables = run_experiments(watch)
    watch.stage("Drawing the figures")
    write_folder(tables, options.output, overwrite=options.overwrite)
    figures = [
        {
            "figure": number,
            "network": table["network"].iloc[0],
            "files": list(file_names(number)),
            "runs": json.loads(table.drop(columns="network").to_json(orient="records")),
        }
        for number, table in tables.items()
    ]
    summary = {"output": str(options.output), "figures": figures, "warnings": [_OURS]}
    return summary, lambda: _show(summary)


def _show(summary: dict[str, Any]) -> None:
    out, rows = screen.console(), []
    for figure in summary["figures"]:
        runs = [run for run in figure["runs"] if run["r_wc"] is not None]
        best, most = max(runs, key=lambda run: run["r_wc"]), max(run["r_ac"] for run in runs)
        name = f"{figure['figure']:>2}: {figure['network']}"
        rows.append((name, len(runs), *map(percent, (best["r_wc"], best["r_ac"], most))))
    header = ("Figure", "Points", "Largest r_wc", "r_ac there", "Largest r_ac")
    screen.show_table(out, "Section 4 of Ordóñez and Zhao (2004), rerun", header, rows)
    out.print("\nr_wc: the deterministic plan's extra time in the worst case.")
    out.print("r_ac: the robust plan's extra time on nominal data.")
    out.print(_OURS)
    folder = (screen.printable(summary["output"]), "bold")
    out.print(
        Text.assemble("\nWrote a CSV and a PNG for each figure in ", folder, "."), soft_wrap=True
    )
