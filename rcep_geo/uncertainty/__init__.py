"""Uncertainty sets for travel times, as users state them: by arc id, in Python or a study file."""
