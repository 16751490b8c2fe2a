"""OpenStreetMap, from files, downloads and OSMnx graphs."""
