"""Start to edit a GeoPackage in QGIS, run a command meanwhile, then save. Print its exit code."""

import subprocess
import sys

from qgis.core import QgsApplication, QgsVectorLayer

path, *command = sys.argv[1:]
application = QgsApplication([], False)
application.initQgis()
layer = QgsVectorLayer(f"{path}|layername=demand", "demand", "ogr")
assert layer.startEditing()
print(subprocess.run(command, capture_output=True).returncode)
assert layer.changeAttributeValue(1, layer.fields().indexOf("trips"), 1100)
assert layer.commitChanges()
del layer
application.exitQgis()
