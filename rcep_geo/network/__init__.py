"""Roads as a table of directed arcs: topology, attributes and defaults."""
