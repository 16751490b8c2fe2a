"""Sets of times as plain data: the `[times]` table of a study file, and the stored record."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import header_key
from rcep_geo.files.shared_options import SharedOptions, share_options
from rcep_geo.options import ModelOptions, Options
from rcep_geo.uncertainty import data_sets, sets
from rcep_geo.uncertainty.by_arc import Band, ByArc

_SETS: dict[str, Any] = {
    "box": sets.Box,
    "budgeted": sets.Budgeted,
    "ellipsoid": sets.Ellipsoid,
    "polyhedron": data_sets.Polyhedron,
    "scenarios": data_sets.Scenarios,
    "factors": data_sets.Factors,
    "conic": data_sets.Conic,
    "per_commodity": sets.PerCommodity,
}


def choose_set(options: ModelOptions) -> sets.TimeSet:
    """Return the set that the options ask for."""
    if options.gamma is not None:
        return sets.Budgeted(options.gamma)
    if options.omega is not None:
        return sets.Ellipsoid(options.omega)
    shared = SharedOptions()
    if isinstance(options, Options):
        shared = SharedOptions(options.encoding, options.layer, options.network)
    with share_options(shared):
        return sets.Box() if options.times is None else from_spec(options.times)


def from_spec(spec: Any) -> sets.TimeSet:
    """Make a set of times from a mapping of `set` and its arguments, or a scenarios file's path."""
    if isinstance(spec, sets.TimeSet):
        return spec
    if isinstance(spec, Path):
        return data_sets.Scenarios(spec)
    given = spec if isinstance(spec, Mapping) else {"set": spec}
    arguments = {str(key).replace("-", "_"): value for key, value in given.items()}
    if len(arguments) < len(given):
        raise InputError("times: an argument is given twice, with - and with _. Keep one.")
    if "set" not in arguments:
        raise InputError(f'times: add a line such as set = "box", with one of {listing(_SETS)}.')
    typed = str(arguments.pop("set"))
    name = next((name for name in _SETS if header_key(name) == header_key(typed)), typed)
    if name == "custom" and "name" in arguments:
        raise InputError(
            f"The plan was made with a set of times that only its own code holds ({spec['name']}). "
            "Give that set again, or another with --times, --gamma or --omega."
        )
    if name not in _SETS:
        raise InputError(f"times: set cannot be {name!r}. Give one of {listing(_SETS)}.")
    known = {field.name: field for field in fields(_SETS[name])}
    needed = {n for n, field in known.items() if field.default is field.default_factory is MISSING}
    if not needed <= arguments.keys() <= known.keys():
        raise InputError(
            f"times: the set {name} needs {listing(sorted(needed)) or 'nothing'} and takes "
            f"{listing(known) or 'nothing'}, but was given {listing(arguments) or 'nothing'}."
        )
    if wrong := [
        n for n, v in arguments.items() if known[n].type == "bool" and v not in (True, False)
    ]:
        raise InputError(f"times: {wrong[0]} must be true or false, without quotes.")
    if name == "per_commodity":
        arguments = {
            "sets": _by_pair(arguments["sets"]),
            "others": from_spec(arguments.get("others", "box")),
        }
    made: sets.TimeSet = _SETS[name](**arguments)
    return made


def _by_pair(specs: Any) -> dict[Any, sets.TimeSet]:
    try:
        spec_of = {(s.pop("origin"), s.pop("destination")): s for s in map(dict, specs)}
    except (KeyError, TypeError, ValueError):
        raise InputError("times: each [[times.sets]] needs an origin and a destination.") from None
    if len(spec_of) < len(specs):
        raise InputError("times: a commodity is listed twice under sets. Keep one.")
    return {pair: from_spec(spec) for pair, spec in spec_of.items()}


def to_spec(times: sets.TimeSet, band: Band) -> dict[str, Any]:
    """Return what `from_spec` reads back as the same set, with its tables written out by arc id."""
    name = next((name for name, kind in _SETS.items() if type(times) is kind), None)
    if name is None:
        return {"set": "custom", "name": type(times).__name__}
    if isinstance(times, sets.PerCommodity):
        parts = [
            {"origin": origin, "destination": destination, **to_spec(part, band)}
            for (origin, destination), part in times.sets.items()
        ]
        return {"set": name, "sets": parts, "others": to_spec(times.others, band)}
    return {"set": name, **{key: _plain(value, band) for key, value in vars(times).items()}}


def _plain(value: Any, band: Band) -> Any:
    if isinstance(value, ByArc):
        return value.record(band)
    if sparse.issparse(value):
        value = value.toarray()
    return value.tolist() if isinstance(value, np.ndarray) else value
