"""The TNTP files of the research benchmarks."""
