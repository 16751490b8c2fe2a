"""How well the default run's estimates rank projects, against an exact solve for each.

Give a study file and any options as KEY=VALUE; the demo otherwise.
"""

import sys
from pathlib import Path

import rcep_geo

DEMO = Path(__file__).parents[2] / "data" / "demo" / "study.toml"
LEADERS = 10


def main(source=DEMO, *settings):
    options = dict(setting.split("=") for setting in settings)
    quick, exact = (
        rcep_geo.plan(source, **options, **more).projects.set_index("name")
        for more in ({}, {"rank": 10_000})
    )
    found = len(quick.index[:LEADERS].intersection(exact.index[:LEADERS]))
    print(f"{len(quick)} projects. The default run finds {found} of the exact first {LEADERS}.")
    for column in ("hours_saved", "equilibrium_nominal_hours", "bcr"):
        guessed = quick[column][quick["is_estimate"]]
        known = exact[column][guessed.index]
        error = (guessed - known).abs().sum() / known.abs().sum()
        print(f"{column}: the {len(guessed)} estimates are off by {error:.0%} of their total.")


if __name__ == "__main__":
    main(*sys.argv[1:])
