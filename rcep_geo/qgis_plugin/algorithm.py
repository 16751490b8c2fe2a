"""One Processing algorithm for each command."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFileDestination,
)
from qgis.PyQt.QtCore import QCoreApplication, QThread

from . import stored
from .commands import Command
from .engine import HERE, CancelledError, Engine, RunError
from .guards import OpenFile, check_export, check_output, check_saved
from .inputs import Inputs, file_of
from .log import Log
from .parameters import arguments, definition, is_given
from .table import SOURCES

_DRAFTS = ".rcep-geo-*"
"""The folders in which the engine writes, beside its output."""


class Algorithm(QgsProcessingAlgorithm):
    """Turns parameters into flags, runs the engine, and has the provider show the result."""

    def __init__(self, command: Command) -> None:
        super().__init__()
        self._command = command
        self._open_files: list[OpenFile] = []

    def createInstance(self) -> Algorithm:
        return Algorithm(self._command)

    def name(self) -> str:
        return self._command.name

    def displayName(self) -> str:
        return self._command.title

    def icon(self) -> Any:
        return self.provider().icon()

    def tags(self) -> list[str]:
        return ["road", "traffic", "transport", "capacity", "widen", "robust", "osm", "rcep"]

    def shortHelpString(self) -> str:
        # QGIS makes a paragraph of each line.
        page = (HERE / "help" / f"{self.name()}.html").read_text(encoding="utf-8")
        return "\n".join(" ".join(part.split()) for part in page.split("\n\n"))

    def initAlgorithm(self, configuration: Any = None) -> None:
        command = self._command
        for row in command.rows:
            if row.kind != "export":
                self.addParameter(definition(row))
        if command.suffix == "gpkg":
            load = QgsProcessingParameterBoolean("LOAD", "Add the result to the map", False)
            load.setGuiDefaultValueOverride(True)  # A script's project changes only if it asks.
            self.addParameter(load)
        files = f"{command.suffix.upper()} files (*.{command.suffix})"
        self.addParameter(QgsProcessingParameterFileDestination("OUTPUT", command.product, files))
        for row in command.rows:
            if row.kind == "export":
                self.addParameter(definition(row))
        for layer in command.layers:
            label = layer.replace("_", " ").capitalize()
            self.addOutput(QgsProcessingOutputVectorLayer(layer.upper(), label))
        for name, label, _ in command.files:
            self.addOutput(QgsProcessingOutputFile(name, label))
        for name, label, _ in command.figures:
            self.addOutput(QgsProcessingOutputNumber(name, label))

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        sources = [row for row in self._command.rows if row.name in SOURCES]
        if sources and sum(is_given(parameters.get(row.name)) for row in sources) != 1:
            return (
                False,
                "Give the roads in exactly one way: a layer, a file, a place or an extent.",
            )
        for row in self._command.rows:
            if row.required and not is_given(parameters.get(row.name)):
                return False, f"Fill in “{row.label}”."
        valid, reason = super().checkParameterValues(parameters, context)
        return valid, reason

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        layers = context.project().mapLayers().values() if context.project() else []
        files = ((file_of(layer), layer) for layer in layers)
        self._open_files = [
            OpenFile(file, layer.name(), layer.providerType() == "ogr" and layer.isModified())
            for file, layer in files
            if file
        ]
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        scratch = Path(tempfile.mkdtemp(prefix="rcep-geo-qgis-"))
        inputs = Inputs(self, parameters, context, feedback, scratch)
        log = Log(feedback, self._command.rows, inputs.named)
        try:
            engine = Engine(self.provider().engine_setting(), scratch, lambda: _cancelled(feedback))
            engine.check()
            summary = self._run(engine, inputs, log)
        except RunError as error:
            raise QgsProcessingException(log.explained(str(error))) from None
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        output = Path(summary["output"])
        log.results(summary, output)
        beside = [
            (name, label, path)
            for name, label, ending in self._command.files
            for path in summary["files"]
            if path.endswith(ending)
        ]
        if self.parameterDefinition("LOAD") and inputs.read("Boolean", "LOAD"):
            files = [(label, path) for _, label, path in beside]
            self.provider().show(output, self._title(output, inputs), files)
        return {
            **self._outputs(output, summary),
            **{name: path for name, _, path in beside},
            **{name: str(folder) for name, folder in inputs.exports.items()},
        }

    def _run(self, engine: Engine, inputs: Inputs, log: Log) -> dict[str, Any]:
        given = [word for row in self._command.rows for word in arguments(row, inputs)]
        output = Path(inputs.read("FileOutput", "OUTPUT")).absolute()
        check_saved(self._open_files, given, inputs.files, log.hear)
        check_output(output, self._command.suffix, self._open_files, inputs.files)
        for folder in inputs.exports.values():
            check_export(folder)
        # Without --overwrite the engine refuses to replace a file that has a plot's name.
        if output.exists() or any(map(stored.is_export, inputs.exports.values())):
            given.append("--overwrite")
        folders = [output.parent, *inputs.exports.values()]
        earlier = _drafts(folders)
        try:
            return engine.run([self.name(), *given, f"--output={output}"], log.hear)
        except CancelledError:
            for draft in _drafts(folders) - earlier:
                shutil.rmtree(draft, ignore_errors=True)
            solves = output.with_suffix(".solves")
            if self.name() == "sweep" and solves.is_dir():
                raise RunError(
                    f"Cancelled. Finished runs are kept in {solves}. To go on, run again with "
                    f"{output} as the result."
                ) from None
            raise

    def _title(self, output: Path, inputs: Inputs) -> str:
        budget = inputs.read("String", "BUDGET") if self.parameterDefinition("BUDGET") else ""
        title = self._command.product + (f" for {budget}" if budget else "")
        return title if output.stem.endswith("OUTPUT") else f"{title} ({output.name})"

    def _outputs(self, output: Path, summary: dict[str, Any]) -> dict[str, Any]:
        outputs: dict[str, Any] = {"OUTPUT": str(output)}
        for layer in self._command.layers:
            if layer != "programme" or "programme" in summary:
                outputs[layer.upper()] = f"{output}|layername={layer}"
        for name, _, keys in self._command.figures:
            outputs[name] = summary
            for key in keys.split("."):
                outputs[name] = (outputs[name] or {}).get(key)  # A sketch has no programme.
        return outputs


def _drafts(folders: list[Path]) -> set[Path]:
    return {draft for folder in folders for draft in folder.glob(_DRAFTS)}


def _cancelled(feedback: Any) -> bool:
    """Let a click on Cancel arrive where QGIS runs us in its main thread, as in a batch."""
    if QThread.currentThread() == QCoreApplication.instance().thread():
        QCoreApplication.processEvents()
    return bool(feedback.isCanceled())
