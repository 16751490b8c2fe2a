"""Read back a GeoPackage that rcep-geo wrote, with whatever a planner has edited in it."""
