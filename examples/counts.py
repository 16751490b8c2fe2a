"""Fit the demo's trips to traffic counts, and see how far the result can be trusted.

The counts in `counts/invented.csv` are invented, and describe no real road.
"""

from pathlib import Path

import rcep_geo

HERE = Path(__file__).parent
STUDY = HERE.parent / "data" / "demo" / "study.toml"

checked = rcep_geo.prepare(STUDY, counts=HERE / "counts" / "invented.csv")
for name in ("before", "held_out", "baseline"):
    errors = checked.summary["counts"][name]
    print(f"{name:>8}: %RMSE {errors['rmse_pct']:.0f}, modelled ÷ counted {errors['ratio']:.2f}")

print("\nThe largest errors that are left:")
worst = checked.tables["counts"].nlargest(3, "geh")
print(worst[["station", "name", "count_vph", "modelled_vph"]].round().to_string(index=False))

# The fitted trips, with the study's growth on top of them, come with the prepared network.
plan = rcep_geo.plan(checked, budget="10M", rank=0, no_compare=True)
print(f"\n{plan}")
