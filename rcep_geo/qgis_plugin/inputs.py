"""Hand QGIS's layers to the engine as files, with exactly the features that the user chose."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from . import stored
from .engine import CancelledError, RunError

_FID = "rcep_geo_fid"


def file_of(layer: Any) -> Path | None:
    """Return the file that a layer is read from, if there is one."""
    path = _parts(layer).get("path")
    return Path(path) if path and Path(path).is_file() else None


def _parts(layer: Any) -> dict[str, Any]:
    return dict(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()))


class Inputs:
    """The parameters of one run, and the files made from them."""

    def __init__(
        self, algorithm: Any, values: dict[str, Any], context: Any, feedback: Any, scratch: Path
    ) -> None:
        self.algorithm, self.values, self.context = algorithm, values, context
        self._feedback, self._scratch = feedback, scratch
        self.files: list[Path] = []
        """The files behind the layers, of which the engine may see only copies."""
        self.exports: dict[str, Path] = {}
        """The folders to be written, by parameter."""
        self._names: dict[str, str] = {}

    def read(self, kind: str, name: str) -> Any:
        """Return a value as QGIS's `parameterAs<kind>` reads it."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.values, name, self.context)

    def named(self, message: str) -> str:
        """Put the layers' names in place of the paths of their copies."""
        for path, name in self._names.items():
            alone = rf"(?<![\w/\\.-]){re.escape(Path(path).name)}"
            message = name.join(re.split(f"{re.escape(path)}|{alone}", message))
        return message

    def export_folder(self, name: str) -> Path:
        """Return a folder to write. QGIS makes up another temporary one each time it is asked."""
        self.exports[name] = Path(self.read("FileOutput", name)).absolute()
        return self.exports[name]

    def path(self, name: str, *, as_table: bool = False) -> Path:
        """Return a file that holds what a layer parameter stands for."""
        source, layer = self.read("Source", name), self._layer(name)
        if source is None:
            raise RunError(self.algorithm.invalidSourceError(self.values, name))
        title = layer.name() if layer else source.sourceName()
        file = file_of(layer) if layer else None
        self.files += [file] if file else []
        if not any(True for _ in _features(source, QgsFeatureRequest().setLimit(1))):
            raise RunError(f"The layer {title} gives no features. Check its filter and selection.")
        whole = bool(layer) and not layer.subsetString() and not self._is_narrowed(name)
        if layer and not whole:
            self._feedback.pushWarning(f"Only the filtered or selected part of {title} is used.")
        as_table = as_table or source.wkbType() == QgsWkbTypes.Type.NoGeometry
        stem = re.sub(r"[^\w-]+", "_", title)[:60] or "layer"
        copy = self._scratch / name / f"{stem}.{'csv' if as_table else 'gpkg'}"
        copy.parent.mkdir()
        if file and name == "NETWORK" and stored.record(file):
            _require_arcs_layer(layer, file)
            if whole:
                return file
            copy = copy.with_suffix(".gpkg")
            stored.copy_with_arcs(file, copy, {feature.id() for feature in _features(source)})
        elif file and whole and _is_as_saved(layer, file, as_table):
            return file  # So that the engine finds the files beside it, and a matrix's layout.
        else:
            self._export(source, copy, title, {} if name == "NETWORK" else _rows_drawn(layer))
        self._names[str(copy)] = f"Layer {title}"
        return copy

    def whole_file(self, name: str) -> Path:
        """Return the GeoPackage of ours that a layer is a part of."""
        layer = self._layer(name)
        file = file_of(layer) if layer else None
        if not file or not stored.record(file):
            title = layer.name() if layer else self.values[name]
            raise RunError(f"{title} is not from rcep-geo. Choose a layer of a plan, or its file.")
        _check_saved(layer)
        return file

    def _layer(self, name: str) -> Any:
        value = self.values.get(name)
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            return self.algorithm.parameterAsVectorLayer({name: value.source}, name, self.context)
        return self.read("VectorLayer", name)

    def _is_narrowed(self, name: str) -> bool:
        value = self.values.get(name)
        return isinstance(value, QgsProcessingFeatureSourceDefinition) and bool(
            value.selectedFeaturesOnly
            or value.featureLimit != -1
            or getattr(value, "filterExpression", "")  # From QGIS 3.32.
        )

    def _export(self, source: Any, path: Path, title: str, rows: dict[int, int]) -> None:
        options, fields = QgsVectorFileWriter.SaveVectorOptions(), QgsFields(source.fields())
        options.fileEncoding = "UTF-8"
        is_map = path.suffix == ".gpkg"
        if is_map:
            # Features keep their ids, for joining back, and `fid` and `geom` stay free for fields.
            fields.append(QgsVectorLayer(f"None?field={_FID}:long", "", "memory").fields().at(0))
            options.layerOptions = [
                f"FID={_FID}",
                "GEOMETRY_NAME=rcep_geo_geom",
                "SPATIAL_INDEX=NO",
            ]
        options.driverName = "GPKG" if is_map else "CSV"
        shape = source.wkbType() if is_map else QgsWkbTypes.Type.NoGeometry
        writer = QgsVectorFileWriter.create(
            str(path), fields, shape, source.sourceCrs(), self.context.transformContext(), options
        )
        try:
            for feature in _features(source):
                if self._feedback.isCanceled():
                    raise CancelledError
                row = QgsFeature(feature)
                fid = rows.get(feature.id(), feature.id())
                row.setAttributes(feature.attributes() + [fid] * is_map)
                if writer.hasError() or not writer.addFeature(row):
                    raise RunError(
                        f"The layer {title} cannot be copied for rcep-geo: {writer.errorMessage()} "
                        "Save it with only the fields that are needed, and use that."
                    )
        finally:
            del writer  # Which closes the file.


def _features(source: Any, request: Any = None) -> Any:
    """Read faulty shapes too, since the engine mends or reports each."""
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    return source.getFeatures(request or QgsFeatureRequest(), unchecked)


def _rows_drawn(layer: Any) -> dict[int, int]:
    """Map the negative ids of unsaved features to row numbers, in the order they were drawn."""
    ids = sorted(layer.allFeatureIds(), reverse=True) if layer and layer.isModified() else []
    drawn = [fid for fid in ids if fid < 0]
    return {fid: row for row, fid in enumerate(drawn, start=max([0, *ids]) + 1)}


def _require_arcs_layer(layer: Any, file: Path) -> None:
    """Refuse any layer of a result but its arcs, and refuse unsaved edits to those."""
    if _parts(layer).get("layerName") not in ("arcs", None, ""):
        raise RunError(
            f"{layer.name()} is only a part of {file.name}. Choose its layer of all roads (arcs), "
            "which brings the zones and trips with it."
        )
    _check_saved(layer)


def _check_saved(layer: Any) -> None:
    if layer.isModified():
        raise RunError(f"The layer {layer.name()} has unsaved edits. Save them, and run again.")


def _is_as_saved(layer: Any, file: Path, as_table: bool) -> bool:
    provider = layer.dataProvider()
    return bool(
        layer.providerType() == "ogr"
        and file.suffix.lower() == (".csv" if as_table else ".shp")
        and not layer.isModified()
        and layer.fields().names() == provider.fields().names()
        and layer.crs() == provider.crs()
    )
