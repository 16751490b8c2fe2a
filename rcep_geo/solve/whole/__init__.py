"""Plans of whole lanes and whole projects."""
