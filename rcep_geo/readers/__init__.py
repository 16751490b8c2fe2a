"""One reader for each format of roads, zones and trips."""
