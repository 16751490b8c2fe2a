"""Solve a grid of budgets, levels of uncertainty and growth."""
