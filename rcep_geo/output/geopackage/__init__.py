"""Write the GeoPackage."""
