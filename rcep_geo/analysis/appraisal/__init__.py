"""A plan as projects, and what each is worth."""
