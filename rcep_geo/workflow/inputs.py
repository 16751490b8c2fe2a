"""Find every file that a run's options name for reading."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from rcep_geo.files import workbook
from rcep_geo.files.shared_options import SharedOptions
from rcep_geo.files.tables import is_table_file
from rcep_geo.options import ExportOptions, Options, OutputOptions
from rcep_geo.uncertainty.by_arc import ByArc
from rcep_geo.uncertainty.sets import TimeSet


def list_inputs(options: Options, *others: object) -> list[Path]:
    """List the files in all options but those for output, and in `others`, however deep."""
    written = {*OutputOptions.model_fields, *ExportOptions.model_fields}
    values = [value for name, value in options if name not in written]
    return [path for path in dict.fromkeys(_find_paths([*values, *others])) if path.is_file()]


def _find_paths(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, ByArc):
        yield from value.notes.inputs
    elif isinstance(value, TimeSet):
        yield from _find_paths(vars(value))
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _find_paths(item)


def offer_options(options: Options, inputs: list[Path]) -> SharedOptions:
    """Say what `--encoding` and `--layer` offer to the inputs other than the roads."""
    wanted = set()
    for path in set(inputs) - {options.network}:
        if path.suffix.lower() in (*workbook.SUFFIXES, ".gpkg"):
            wanted.add("layer")
        elif is_table_file(path):
            wanted.add("encoding")
    return SharedOptions(options.encoding, options.layer, options.network, frozenset(wanted))
