import pytest


def seeds(count, quick):
    """List a property test's seeds, of which only the first few run with the quick tests."""
    return [*range(quick), *(pytest.param(s, marks=pytest.mark.slow) for s in range(quick, count))]
