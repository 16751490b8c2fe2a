"""The tables and plots that are written beside a GeoPackage, under its name."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from rcep_geo.core.data import ResultTables
from rcep_geo.files.writing import check_files, results_csv, write_files
from rcep_geo.options import Options

_RUNS, _COST, _ROBUSTNESS, _STRESS = "_runs.csv", "_cost.png", "_robustness.png", "_stress.png"


def check_companions(options: Options, inputs: Iterable[Path], *, sweeping: bool) -> None:
    """Refuse, before any long work, to overwrite the files of a sweep or a stress test."""
    if sweeping:
        endings = [_RUNS, _COST, _ROBUSTNESS]
    elif options.samples:
        endings = [_STRESS]
    else:
        return
    if path := options.output:
        names = [path.stem + ending for ending in endings]
        check_files(path.parent, names, inputs=inputs, overwrite=options.overwrite)


def warn_of_leftovers(contents: ResultTables, path: Path) -> None:
    """Warn if an earlier run's stress plot lies beside `path`, and this run draws none."""
    if "draws" not in contents.extras and (old := path.with_name(path.stem + _STRESS)).exists():
        contents.notes.warn(f"{old} is left from an earlier run, and does not show this one.")


def write_companions(contents: ResultTables, path: Path) -> list[Path]:
    """Write a sweep's or a stress test's table and plots beside `path`, and return their paths."""
    runs, draws = contents.extras.get("runs"), contents.extras.get("draws")
    if runs is None and draws is None:
        return []
    from rcep_geo.output.plots.charts import png  # Matplotlib is slow to import.
    from rcep_geo.output.plots.stress import stress_chart
    from rcep_geo.output.plots.sweep import budget_chart, robustness_chart

    if runs is None:
        files = {_STRESS: png(stress_chart(draws))}
    else:
        files = {_RUNS: results_csv(runs), _COST: png(budget_chart(runs, contents.currency))}
        if chart := robustness_chart(runs, contents.currency):
            files[_ROBUSTNESS] = png(chart)
    files = {path.stem + ending: data for ending, data in files.items()}
    write_files(path.parent, files)
    return [path.with_name(name) for name in files]
