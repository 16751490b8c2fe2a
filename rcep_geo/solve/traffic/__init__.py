"""Traffic at user equilibrium, where each driver takes their own quickest route."""
