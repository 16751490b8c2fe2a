"""Find the arcs that a count, a speed or another row of a user's table refers to."""
