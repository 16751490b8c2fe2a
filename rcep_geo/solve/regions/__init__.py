"""Sets of travel times, as the solver sees them."""
