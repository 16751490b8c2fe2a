"""Run by QGIS's own Python: report what each GeoPackage's map opens, draws and says, as JSON."""

import json
import sys
from pathlib import Path
from urllib.parse import quote

from qgis import core
from qgis.PyQt.QtCore import QSize


def report_on(path):
    project = core.QgsProject()
    assert project.read(f"geopackage:{quote(path)}?projectName=map"), project.error()
    layers = [layer for layer in project.mapLayers().values() if layer.isValid()]
    context = project.createExpressionContext()
    settings = core.QgsMapSettings()
    settings.setOutputSize(QSize(200, 200))
    settings.setDestinationCrs(project.crs())
    settings.setLayers([layer for layer in layers if layer.isSpatial()])
    settings.setExtent(project.viewSettings().defaultViewExtent())
    context.appendScope(core.QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    blank = job.renderedImage().copy()
    blank.fill(settings.backgroundColor())
    title = project.readEntry("TitleLabel", "/Label")[0]
    report = {
        "files": sorted({Path(layer.source().split("|")[0]).name for layer in layers}),
        "inked": job.renderedImage() != blank,
        "says": core.QgsExpression.replaceExpressionText(title, context),
    }
    if "saved" in path:
        assert project.write(), project.error()
    return report


app = core.QgsApplication([], False)
app.initQgis()
print(json.dumps([report_on(path) for path in sys.argv[1:]]))
app.exitQgis()
