"""Shortest paths and the routes that are kept."""
