"""The experiments of Ordóñez and Zhao (2004), rerun."""
