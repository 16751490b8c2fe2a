"""The steps of each command, from a request to its written results."""
