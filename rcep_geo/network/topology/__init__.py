"""Where roads meet and end: from drawn segments to arcs between junctions."""
