"""Choose whole projects by what they do for drivers at equilibrium."""
