import itertools

import pytest


def seeds(count, quick):
    """List a property test's seeds, of which all but the first few are exhaustive."""
    return [
        *range(quick),
        *(pytest.param(s, marks=pytest.mark.exhaustive) for s in range(quick, count)),
    ]


def cases(names, *features, count, quick=0):
    """Parametrise a property test by a seed and by the features in `names`, such as "gamma lanes".

    Seeds 0 to `count` - 1 take the rows of `features` in turn. CI runs every row once, or the
    first `quick` seeds if that is more. The other seeds are exhaustive.
    """
    names = ["seed", *names.split()]
    rows = [(seed, *row) for seed, row in zip(range(count), itertools.cycle(features))]
    params = [
        pytest.param(
            *row,
            id="-".join(f"{name}={value}" for name, value in zip(names, row, strict=True)),
            marks=() if row[0] < max(quick, len(features)) else pytest.mark.exhaustive,
        )
        for row in rows
    ]
    assert count >= len(features), "Every row of features needs a seed."
    return pytest.mark.parametrize(names, params)
