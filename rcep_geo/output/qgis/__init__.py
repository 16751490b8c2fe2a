"""The styles and the project with which a GeoPackage opens in QGIS."""
