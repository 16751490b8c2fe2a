"""Add a result to the open project, laid out as the GeoPackage's own project lays it out."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path
from typing import Any

from processing.core.ProcessingResults import resultsList
from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsLayerTree,
    QgsLayerTreeGroup,
    QgsProject,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot
from qgis.PyQt.QtGui import QIcon

from . import stored
from .engine import HERE

_RESULT = "rcep_geo/result"


class Loader(QObject):
    """Loads a result in QGIS's main thread, when an algorithm asks from a worker thread.

    Processing's own loading ignores stored styles, and orders layers differently in each version.
    """

    requested = pyqtSignal(str, str, list)

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface = iface
        self.requested.connect(self._load)

    @pyqtSlot(str, str, list)
    def _load(self, path: str, title: str, files: list[tuple[str, str]]) -> None:
        icon = QIcon(str(HERE / "icon.svg"))
        for label, file in reversed(files):  # The log of QGIS 3.22 cannot hold a link.
            resultsList.addResult(icon, f"{label} – {title}", time.localtime(), file)
        project, stored_map = QgsProject.instance(), _read_stored_map(path)
        if stored_map is None:
            message = f"Its layers could not be added. Drag {Path(path).name} onto the map."
            self._iface.messageBar().pushWarning(title, message)
            return
        if not project.mapLayers():
            project.setCrs(stored_map.crs())
        for earlier in project.layerTreeRoot().findGroups():
            if earlier.customProperty(_RESULT):  # Two plans drawn together would read as one.
                earlier.setItemVisibilityChecked(False)
                earlier.setExpanded(False)
        for layer in stored_map.mapLayers().values():
            if project.mapLayersByName(layer.name()):  # A dialog's lists show only the name.
                layer.setName(f"{layer.name()} – {title}")
        group = QgsLayerTreeGroup(title)
        group.setCustomProperty(_RESULT, True)
        _copy(stored_map.layerTreeRoot(), group, project)
        project.layerTreeRoot().insertChildNode(0, group)
        self._bring_into_view(stored_map.viewSettings().defaultViewExtent(), project)

    def _bring_into_view(self, view: Any, project: Any) -> None:
        if view.isEmpty():
            return
        canvas = self._iface.mapCanvas()
        transform = QgsCoordinateTransform(view.crs(), project.crs(), project)
        try:
            canvas.setExtent(transform.transformBoundingBox(view))
        except QgsCsException:  # The project's coordinate system does not reach this city.
            return
        canvas.refresh()


def _read_stored_map(path: str) -> Any:
    """Read the stored project from a copy.

    QGIS's own way takes the path for a URL, which a drive letter, a share or a `#` breaks.
    """
    xml, stored_map = stored.read_map(Path(path)), QgsProject()
    if not xml:
        return None
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "map.qgs")
        copy.write_text(stored.point_map_at(xml, Path(path).absolute()), encoding="utf-8")
        return stored_map if stored_map.read(str(copy)) else None


def _copy(source: Any, group: Any, project: Any) -> None:
    """Copy a group. Its layers are cloned, which gives them ids that no other result has."""
    for node in source.children():
        if QgsLayerTree.isGroup(node):
            twin = group.addGroup(node.name())
            _copy(node, twin, project)
        elif node.layer() and node.layer().providerType() == "ogr":
            twin = group.addLayer(project.addMapLayer(node.layer().clone(), False))
        else:
            continue
        twin.setItemVisibilityChecked(node.itemVisibilityChecked())
        twin.setExpanded(node.isExpanded())
    if source.isMutuallyExclusive():
        group.setIsMutuallyExclusive(True)
