"""What every layer shares: the tables in transit, notes, text, limits and progress."""
