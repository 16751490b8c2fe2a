"""Read traffic counts, in whatever layout, as one figure for each place and direction."""
