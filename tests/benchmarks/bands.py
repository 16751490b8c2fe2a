"""Learn from ten of Fresno's days and test on the other five; and two checks on made-up data.

RCEP_GEO_TEST_DATA=/path/to/folder python tests/benchmarks/bands.py fresno
PYTHONPATH=tests/support python tests/benchmarks/bands.py coverage
python tests/benchmarks/bands.py rows
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import rcep_geo

SPLITS = {"1 to 5": slice(0, 5), "6 to 10": slice(5, 10), "11 to 15": slice(10, 15)}
QUICK = {"rank": 0, "equilibrium": False}
SETS = {"Learned Γ": {}, "Box": {"times": "box"}, "Deterministic": {"gamma": 0}}


def fresno():
    data = Path(os.environ["RCEP_GEO_TEST_DATA"]) / "data/counts_fresno"
    speeds = pd.read_csv(data / "speeds.csv")
    dates = np.sort(speeds["date"].unique())
    print("| Days left out | Plan | Γ | Promise above nominal | Hours held | Days held | r_wc |")
    for label, split in SPLITS.items():
        is_new = speeds["date"].isin(dates[split])
        learned = rcep_geo.prepare(
            data / "arcs.geojson", data / "trips.csv", observed=speeds[~is_new], demand_band=0
        )
        for name, times in SETS.items():
            plan = rcep_geo.plan(learned, budget=20e6, **QUICK, **times)
            own = rcep_geo.evaluate(plan, observed=speeds[is_new], no_compare=True, **QUICK)
            seen, costs = own.summary["observed"], plan.summary["plans"]["robust"]
            above = costs["worst_case"]["cost"] / costs["nominal"]["cost"] - 1
            hours, days = seen["periods_covered"] * seen["periods"], seen["coverage"] * seen["days"]
            print(
                f"| {label} | {name} | {seen['gamma']} | {above:.1%} | "
                f"{hours:.0f} of {seen['periods']} | {days:.0f} of {seen['days']} | "
                f"{plan.summary['r_wc']:.2%} |"
            )


def coverage(seeds=25, days=14):
    """Routes favour the roads that were lucky on a few days. See that this does not flatter Γ."""
    from observed_days import measure_coverage

    for correlation in (0, 0.6):
        stated, true, gamma = measure_coverage(correlation, seeds, days)
        print(f"Correlation {correlation}: Γ {gamma:.1f}, stated {stated:.0%}, true {true:.0%}")


def rows(arcs=20_000, days=125, hours=(15, 16, 17, 18)):
    """Prepare a ring of roads in another process, whose peak memory is then its own."""
    random, ids = np.random.default_rng(0), np.arange(arcs)
    with tempfile.TemporaryDirectory() as name:
        roads, speeds, trips = (Path(name) / f"{own}.csv" for own in ("roads", "speeds", "trips"))
        ring = {"arc_id": ids, "from_node": ids, "to_node": np.roll(ids, -1), "length_m": 200}
        pd.DataFrame(ring).assign(road_class="primary", capacity_vph=1800, time_min=0.2).to_csv(
            roads, index=False
        )
        trips.write_text(f"origin,destination,trips\n0,{arcs // 2},1000\n")
        for number, date in enumerate(pd.bdate_range("2024-01-01", periods=days)):
            day = {"arc_id": np.tile(ids, len(hours)), "hour": np.repeat(hours, arcs)}
            kph = random.uniform(20, 60, arcs * len(hours)).round(1)
            pd.DataFrame(day).assign(date=str(date.date()), speed_kph=kph).to_csv(
                speeds, mode="a", header=not number, index=False
            )
        output, started = Path(name) / "out.gpkg", time.perf_counter()
        command = ["prepare", roads, "--demand", trips, "--observed", speeds, "-o", output]
        subprocess.run([sys.executable, "-m", "rcep_geo", *command], check=True)
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        print(
            f"{arcs * days * len(hours):,} rows, {speeds.stat().st_size / 1e6:.0f} MB: "
            f"{used.ru_utime + used.ru_stime:.0f} s of CPU, {time.perf_counter() - started:.0f} s, "
            f"{used.ru_maxrss / 1e6:.2f} GB; the output has {output.stat().st_size / 1e6:.0f} MB"
        )


if __name__ == "__main__":
    {"fresno": fresno, "coverage": coverage, "rows": rows}[sys.argv[1]]()
