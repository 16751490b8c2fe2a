"""The master program: the best plan over the routes at hand, decided by GLOP."""
