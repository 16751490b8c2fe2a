"""For each kind of row in the table: its widget, and the values that it gives its flag."""

from __future__ import annotations

import shlex
from typing import Any, Callable, NamedTuple

from qgis import core

from .engine import RunError
from .inputs import Inputs
from .table import Row

_Source = core.QgsProcessing.SourceType
_Number = core.QgsProcessingParameterNumber
_File = core.QgsProcessingParameterFile
_FIELD_LIST = "Strings" if hasattr(core.QgsProcessingAlgorithm, "parameterAsStrings") else "Fields"
"""Later versions of QGIS deprecate `parameterAsFields` for one that 3.22 lacks."""
_Flag = core.QgsProcessingParameterDefinition.Flag
_SHAPES = {
    "line": _Source.TypeVectorLine,
    "polygon": _Source.TypeVectorPolygon,
    "any": _Source.TypeVector,
}


class Kind(NamedTuple):
    """A parameter's class, its values as text, and the class's keywords for a row."""

    parameter: Any
    values: Callable[[Inputs, str], list[Any]]
    keywords: Callable[[Row], dict[str, Any]] = lambda row: {}


def definition(row: Row) -> Any:
    """Make a row's parameter."""
    kind = KINDS[row.kind]
    optional = not row.required and row.kind != "switch"
    parameter = kind.parameter(row.name, row.label, optional=optional, **kind.keywords(row))
    if row.advanced:
        parameter.setFlags(parameter.flags() | _Flag.FlagAdvanced)
    if row.flag:
        parameter.setHelp(f"In the manual and in messages: {row.flag.replace('=', ' ')}")
    return parameter


def is_given(value: Any) -> bool:
    """Tell a value from the several ways in which QGIS says that there is none."""
    if isinstance(value, list):
        return any(map(is_given, value))
    is_null = type(value).__name__ == "QVariant" and value.isNull()
    return not (value is None or is_null or (isinstance(value, str) and not value.strip()))


def arguments(row: Row, inputs: Inputs) -> list[str]:
    """Return one parameter's arguments as `--flag=value`, so no value is read as a flag."""
    if not is_given(inputs.values.get(row.name)):
        return []
    values = KINDS[row.kind].values(inputs, row.name)
    if row.kind == "switch":
        return [row.flag] if values[0] else []
    if row.kind == "choice":
        values = [row.of[values[0]]]
    return [f"{row.flag}={value}" if row.flag else str(value) for value in values if value != ""]


def _one(kind: str) -> Callable[[Inputs, str], list[Any]]:
    return lambda inputs, name: [inputs.read(kind, name)]


def _extent(inputs: Inputs, name: str) -> list[str]:
    degrees = core.QgsCoordinateReferenceSystem("EPSG:4326")
    box = inputs.algorithm.parameterAsExtent(inputs.values, name, inputs.context, degrees)
    sides = (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
    return [",".join(f"{side:.7f}" for side in sides)]


def _crs(inputs: Inputs, name: str) -> list[str]:
    crs = inputs.read("Crs", name)
    return [crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt()]


def _pairs(inputs: Inputs, name: str) -> list[str]:
    cells = [str(cell).strip() if is_given(cell) else "" for cell in inputs.read("Matrix", name)]
    if len(cells) % 2:
        raise RunError(f"{name} takes pairs of a key and a value, but {cells[-1]} stands alone.")
    return [f"{key}={value}" for key, value in zip(cells[::2], cells[1::2]) if key or value]


def _list(inputs: Inputs, name: str) -> list[str]:
    return [part.strip() for part in inputs.read("String", name).split(";")]


def _flags(inputs: Inputs, name: str) -> list[str]:
    words = shlex.shlex(inputs.read("String", name), posix=True)
    words.whitespace_split, words.escape, words.commenters = True, "", ""  # For Windows' paths.
    try:
        return list(words)
    except ValueError:
        raise RunError("A quotation mark under More flags is never closed. Close it.") from None


def _shapes(row: Row) -> dict[str, Any]:
    return {"types": [_SHAPES[shape] for shape in row.of]}


def _least(row: Row) -> dict[str, Any]:
    return {} if row.signed else {"minValue": 0}


KINDS = {
    "layer": Kind(
        core.QgsProcessingParameterFeatureSource, lambda inputs, name: [inputs.path(name)], _shapes
    ),
    "table": Kind(
        core.QgsProcessingParameterFeatureSource,
        lambda inputs, name: [inputs.path(name, as_table=True)],
        _shapes,
    ),
    "result": Kind(
        core.QgsProcessingParameterVectorLayer,
        lambda inputs, name: [inputs.whole_file(name)],
        lambda row: {"types": [_Source.TypeVector]},
    ),
    "field": Kind(
        core.QgsProcessingParameterField,
        _one("String"),
        lambda row: {"parentLayerParameterName": row.of[0]},
    ),
    "fields": Kind(
        core.QgsProcessingParameterField,
        lambda inputs, name: inputs.read(_FIELD_LIST, name),
        lambda row: {"parentLayerParameterName": row.of[0], "allowMultiple": True},
    ),
    "file": Kind(_File, _one("File")),
    "files": Kind(
        core.QgsProcessingParameterMultipleLayers,
        lambda inputs, name: inputs.read("FileList", name),
        lambda row: {"layerType": _Source.TypeFile},
    ),
    "folder": Kind(_File, _one("File"), lambda row: {"behavior": _File.Behavior.Folder}),
    "export": Kind(
        core.QgsProcessingParameterFolderDestination,
        lambda inputs, name: [inputs.export_folder(name)],
        lambda row: {"createByDefault": False},
    ),
    "text": Kind(core.QgsProcessingParameterString, _one("String")),
    "list": Kind(core.QgsProcessingParameterString, _list),
    "flags": Kind(core.QgsProcessingParameterString, _flags),
    "number": Kind(
        _Number, _one("Double"), lambda row: {"type": _Number.Type.Double, **_least(row)}
    ),
    "integer": Kind(_Number, _one("Int"), _least),
    "switch": Kind(
        core.QgsProcessingParameterBoolean, _one("Boolean"), lambda row: {"defaultValue": False}
    ),
    "choice": Kind(
        core.QgsProcessingParameterEnum, _one("Enum"), lambda row: {"options": list(row.of)}
    ),
    "pairs": Kind(
        core.QgsProcessingParameterMatrix,
        _pairs,
        lambda row: {"numberRows": 1, "headers": list(row.of)},
    ),
    "extent": Kind(core.QgsProcessingParameterExtent, _extent),
    "crs": Kind(core.QgsProcessingParameterCrs, _crs),
}
