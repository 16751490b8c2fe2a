import pytest


def seeds(count, quick):
    """List a property test's seeds, of which all but the first few are exhaustive."""
    return [
        *range(quick),
        *(pytest.param(s, marks=pytest.mark.exhaustive) for s in range(quick, count)),
    ]
