"""Run by QGIS's own Python: open each GeoPackage's project, and report on it as JSON."""

import json
import sys

from qgis import core
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QTextDocumentFragment


def map_settings(project, layer, zoom_out):
    settings = core.QgsMapSettings()
    settings.setOutputSize(QSize(500, 500))
    settings.setDestinationCrs(project.crs())
    settings.setLayers([layer])
    settings.setExtent(project.viewSettings().defaultViewExtent().scaled(zoom_out))
    context = core.QgsExpressionContext()
    context.appendScope(core.QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    return settings


def drawing(settings):
    """Draw the map, and return whether it has any ink, and its labels."""
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    blank = image.copy()
    blank.fill(settings.backgroundColor())
    results = job.takeLabelingResults()
    return image != blank, sorted(label.labelText for label in results.allLabels())


def features(layer, settings):
    """Return each feature's legend entries, and its map tip as a reader sees it."""
    context = core.QgsRenderContext.fromMapSettings(settings)
    renderer = layer.renderer().clone()
    legend = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}
    renderer.startRender(context, layer.fields())
    classes, tips = {}, {}
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        keys = renderer.legendKeysForFeature(feature, context)
        classes[feature.id()] = "; ".join(legend[key] for key in keys if key in legend)
        html = core.QgsExpression.replaceExpressionText(
            layer.mapTipTemplate(), context.expressionContext()
        )
        tips[feature.id()] = " ".join(QTextDocumentFragment.fromHtml(html).toPlainText().split())
    renderer.stopRender(context)
    return {"classes": classes, "tips": tips}


def layer_report(project, node):
    layer = node.layer()
    report = {"valid": layer.isValid(), "shown": node.isVisible(), "locked": layer.readOnly()}
    report["tick_boxes"] = [
        field.name() for field in layer.fields() if field.editorWidgetSetup().type() == "CheckBox"
    ]
    if layer.isValid() and layer.isSpatial():
        _, report["labels_near"] = drawing(map_settings(project, layer, 0.5))
        settings = map_settings(project, layer, 2.5)
        report["inked"], report["labels"] = drawing(settings)
        report |= features(layer, settings)
        report["classes_near"] = features(layer, map_settings(project, layer, 0.2))["classes"]
    return report


def project_report(path):
    project = core.QgsProject()
    assert project.read(f"geopackage:{path}?projectName=map"), project.error()
    extent = project.viewSettings().defaultViewExtent()
    nodes = project.layerTreeRoot().findLayers()
    return {
        "crs": project.crs().authid(),
        "extent": [extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()],
        "credits": project.customVariables().get("credits"),
        "layers": {node.name(): layer_report(project, node) for node in nodes},
    }


app = core.QgsApplication([], False)
app.initQgis()
print(json.dumps([project_report(path) for path in sys.argv[1:]]))
app.exitQgis()
