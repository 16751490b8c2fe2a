"""How far modelled traffic is from counted, by the measures that modellers use."""

from __future__ import annotations

import numpy as np

from rcep_geo.core.arrays import Floats
from rcep_geo.core.summary import CountErrors, CountsSummary

_GOOD_GEH = 5


def geh(modelled: Floats, counted: Floats) -> Floats:
    """Return Havers's statistic, `√(2 (m − c)² ÷ (m + c))`, for hourly flows."""
    both = np.where(modelled + counted == 0, 1.0, modelled + counted)
    statistic: Floats = np.sqrt(2 * (modelled - counted) ** 2 / both)
    return statistic


def measure_errors(modelled: Floats, counted: Floats) -> CountErrors | None:
    """Compare where both are known. `r2` is the square of their correlation."""
    known = np.isfinite(modelled)
    modelled, counted = modelled[known], counted[known]
    if not counted.sum():
        return None
    varies = np.ptp(modelled) > 0 and np.ptp(counted) > 0
    return {
        "ratio": float(modelled.sum() / counted.sum()),
        "rmse_pct": float(100 * np.sqrt(np.mean((modelled - counted) ** 2)) / counted.mean()),
        "r2": float(np.corrcoef(modelled, counted)[0, 1] ** 2) if varies else None,
        "geh_under_5": float(np.mean(geh(modelled, counted) < _GOOD_GEH)),
    }


def label_errors(counts: CountsSummary) -> dict[str, CountErrors]:
    """Return those of a summary's errors that are known, by what did the modelling."""
    rows = {
        "The trips before the fit" if counts["fitted"] else "The trips": counts["before"],
        "The fit, on counts held out": counts["held_out"],
        "The fit, on its own counts": counts["fitted"],
        "No model: a guess by road class": counts["baseline"],
    }
    return {label: errors for label, errors in rows.items() if errors}
