"""The functions and results that Python users get."""
