"""Choose between two drawn river crossings and ordinary widening, with the old town protected."""

from pathlib import Path

import rcep_geo

# The study names two GeoJSON files, which can be redrawn in QGIS.
plan = rcep_geo.plan(Path(__file__).resolve().parent / "bypass" / "study.toml")
columns = ["name", "is_built", "cost", "hours_saved", "bcr", "reason"]
print(plan.programme[columns].round(1).to_string(index=False))
print("Open in QGIS:", plan.to_geopackage("bypass.gpkg", overwrite=True))
