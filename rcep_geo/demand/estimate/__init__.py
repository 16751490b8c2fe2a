"""Estimate trips where none are given."""
