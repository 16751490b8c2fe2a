"""Banned and delayed turns: their table, their place in the graph and their lines on a map."""
