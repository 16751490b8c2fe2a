"""Read observed speeds or times, by road and day, and put them on the network's arcs."""
