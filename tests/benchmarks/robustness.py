"""Does robustness pay on real networks? `python tests/benchmarks/robustness.py`.

RCEP_GEO_TEST_DATA names a folder with data/tntp/SiouxFalls and data/tntp/Anaheim. Prices, ceilings
and bands are the product's defaults. docs/paper.md states them and reads the table.
"""

import logging
import os
import sys
import time
from pathlib import Path

import rcep_geo
from rcep_geo.core.text import money, percent

DEMO = Path(__file__).parents[2] / "data" / "demo" / "study.toml"
TNTP = {
    "Sioux Falls × 0.6": ("SiouxFalls", 0.6),
    "Anaheim × 0.6": ("Anaheim", 0.6),
    "Anaheim": ("Anaheim", 1),
}
"""With the scale of trips: those published exceed the capacities, which are hard limits here."""
BUDGET_SHARES = (0.25, 0.75, 2)
"""Of what the deterministic plan spends when money is no limit."""
LEVELS = {
    "Times": {"widen": 1, "demand_band": 0, "gamma": 20},
    "Times × 4": {"widen": 4, "demand_band": 0, "gamma": 20},
    "Box and trips": {"widen": 1, "demand_band": 0.2},
}
COLUMNS = (
    *("Network", "Uncertainty", "Budget", "Spent, deterministic", "Spent, robust"),
    *("r_wc", "r_wc, equal spend", "r_ac", "Unserved, deterministic", "Unserved, robust"),
)


def cities(data):
    for label, (name, scale) in TNTP.items():
        stem = data / "data" / "tntp" / name / name
        files = {"network": f"{stem}_net.tntp", "demand": f"{stem}_trips.tntp"}
        yield label, files | {"demand_scale": scale}
    yield "Demo city", {"network": DEMO}


def widened(arcs, factor):
    """Multiply each arc's greatest delay."""
    delay = arcs["time_high_min"] - arcs["time_min"]
    return arcs["time_min"] + factor * delay


def solved(city, **options):
    summary = rcep_geo.plan(city, **options).summary
    if summary["status"] != "optimal":
        sys.exit(f"A solve ended as {summary['status']}, so its ratios would mislead.")
    return summary


def row(city, budget, options):
    summary = solved(city, budget=budget, **options)
    robust, usual = summary["plans"]["robust"], summary["plans"]["deterministic"]
    fair = summary["r_wc"]
    if usual["spent"] < 0.999 * budget:
        rival = solved(city, budget=usual["spent"], no_compare=True, **options)["plans"]["robust"]
        fair = usual["worst_case"]["cost"] / rival["worst_case"]["cost"] - 1
    trips = city.demand["trips_high"][city.demand["status"] == "routable"].sum()
    return (
        *map(money, (budget, usual["spent"], robust["spent"])),
        *(percent(ratio, 2) for ratio in (summary["r_wc"], fair, summary["r_ac"])),
        *(percent(plan["worst_case"]["unserved"] / trips) for plan in (usual, robust)),
    )


def main():
    if not (data := os.environ.get("RCEP_GEO_TEST_DATA")):
        sys.exit(__doc__)
    logging.disable(logging.WARNING)
    started = time.perf_counter()
    print("|", " | ".join(COLUMNS), "|\n" + "|---" * len(COLUMNS) + "|")
    for name, source in cities(Path(data)):
        certain = rcep_geo.prepare(**source, demand_band=0)
        useful = solved(certain, budget=1e10, gamma=0, no_compare=True)["plans"]["robust"]["spent"]
        for level, settings in LEVELS.items():
            options = dict(settings)
            city = rcep_geo.prepare(**source, demand_band=options.pop("demand_band"))
            city.arcs["time_high_min"] = widened(city.arcs, options.pop("widen"))
            for share in BUDGET_SHARES:
                budget = float(f"{share * useful:.2g}")
                print("|", " | ".join((name, level, *row(city, budget, options))), "|", flush=True)
    print(f"\n{time.perf_counter() - started:.0f} s, of which CPU {time.process_time():.0f} s")


if __name__ == "__main__":
    main()
