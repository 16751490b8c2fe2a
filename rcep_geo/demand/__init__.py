"""Join zones and trips, given or estimated, to a network."""
