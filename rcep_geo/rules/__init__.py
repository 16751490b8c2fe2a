"""The city's own rules: candidate projects and protected areas."""
