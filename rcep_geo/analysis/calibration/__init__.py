"""Hold the modelled traffic against counts, and fit the trips to them."""
