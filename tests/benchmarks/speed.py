"""Measure the solver beside its rivals, and print the table of docs/performance.md.

    RCEP_GEO_TEST_DATA=FOLDER python tests/benchmarks/speed.py [PART ...] [--rivals PYTHON]
        [--release CHECKOUT] [--runs N]

Each run is a process of its own, and the two sides of a comparison take turns. The rivals are
aequilibrae and path4gmns, from PyPI. The part `milan` is also run on CHECKOUT, an earlier release's
source, if that is given. Whole lanes and candidate projects are measured by whole.py.
"""

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path

from measure import apart, medians

DEMO = Path(__file__).parents[2] / "data" / "demo" / "study.toml"
RECORDS = {  # Divisor of the trips, optimum and best seconds, from spoorendonk/mcfcg.
    "Winnipeg": (2000, 420.162, 1.0),
    "Barcelona": (5050, 243.506, 0.7),
    "Chicago-Sketch": (2.4, 6_705_856.428, 0.4),
    "Berlin-Center": (0.5, 27_529_204.544, 11.6),
    "Birmingham": (0.9, 215_645.118, 188),
    "Philadelphia": (7, 25_577_590.145, 425),
}
STAGES = ("read", "solve", "analyse", "write")
LONG = 20
"""A job that takes more seconds than this is run once."""


class Bench:
    def __init__(self, data, runs, rivals, release):
        self.data, self.runs, self.python, self.release = data, runs, rivals, release
        cases = json.loads((data / "reference" / "cases.json").read_text())
        self.cases = {case["name"]: case["args"] for case in cases}

    def side_by_side(self, *jobs):
        results = [[] for _ in jobs]
        for _ in range(self.runs):
            for runs, (function, *arguments) in zip(results, jobs, strict=True):
                if not runs or runs[0]["seconds"] < LONG:
                    python = self.python if function == "rivals.assignment" else sys.executable
                    runs.append(apart(function, *arguments, python=python))
        return [medians(runs) for runs in results]

    def case(self, name, **changes):
        from rcep_geo.cli.parser import parse

        flags = parse(["plan", *self.cases[name]])[1]
        network, demand = flags.pop("source"), flags.pop("demand")[0]
        folder = self.data / "reference"
        return "jobs.solve", folder / network, folder / demand, flags | changes

    def assignment(self):
        for name in ("berlin-center-gamma", "chicago-funded-gamma", "chicago-starved"):
            job = self.case(name)
            ours, theirs = self.side_by_side(job, ("rivals.assignment", job[1].parent))
            row(name, ours, against(ours, theirs, "AequilibraE"))
        row("coquimbo-congested", *self.side_by_side(self.case("coquimbo-congested")))

    def arc_node(self):
        job = self.case("berlin-inner-gamma")
        [ours] = self.side_by_side(job)
        case = [float(job[3][key]) for key in ("budget", "gamma", "unserved_penalty")]
        for solver in ("GLOP", "HiGHS"):
            theirs = apart("rivals.arc_node", solver, 250 * ours["seconds"], job[1].parent, *case)
            ending = f"cost {theirs['cost']:,.0f}" if theirs["cost"] else "unsolved"
            times = theirs["seconds"] / ours["seconds"]
            note = f"{solver}: {ending} at {theirs['seconds']:.0f} s, {times:.0f} × ours"
            row("berlin-inner-gamma", ours, note)

    def records(self):
        options = {"budget": 0, "strict": True, "through_zones": True, "no_compare": True}
        for name, (divisor, optimum, seconds) in RECORDS.items():
            folder = self.data / "data" / "tntp" / name
            files = (next(folder.glob(f"*_{kind}.tntp*")) for kind in ("net", "trips"))
            own = options | {"demand_band": 0, "gamma": 0, "demand_scale": 1 / divisor}
            [ours] = self.side_by_side(("jobs.solve", *files, own | {"time_unit": "min"}))
            row(name, ours, f"{ours['cost'] / optimum - 1:+.0e} from the record of {seconds} s")

    def whole_job(self):
        """All that `plan` does by default, from tables in memory, beside one assignment."""
        for name in ("berlin-center-gamma", "chicago-funded-gamma"):
            _, network, demand, flags = self.case(name, no_compare=False)
            ours, theirs = self.side_by_side(
                ("jobs.plan", network, demand, flags), ("rivals.assignment", network.parent)
            )
            row(
                f"{name}, all of `plan`",
                ours,
                f"{against(ours, theirs, 'AequilibraE')}{split(ours)}",
            )

    def demo(self):
        ours, one, whole = self.side_by_side(
            ("jobs.plan", DEMO, None, {}),
            ("jobs.solve", DEMO, None, {"no_compare": True}),
            ("jobs.command", "demo", "--json"),
        )
        row("demo, one robust solve", one)
        row("demo, all of `plan`", ours, against(ours, one, "its one solve") + split(ours))
        row("demo, whole process", whole, against(whole, one, "its one solve"))

    def start_up(self):
        row("--help", *self.side_by_side(("jobs.command", "--help")), "whole process")
        row("compiling, on the first run", apart("jobs.compile_kernels"))

    def milan(self):
        roads = self.data / "data" / "osm_milan" / "milan_italy_small.osm.pbf"
        with tempfile.TemporaryDirectory() as folder:
            apart("jobs.write_zones", roads, 500, zones := f"{folder}/zones.gpkg")
            milan = ["plan", roads, "--zones", zones, "--max-zones", "500", "--budget", "100M"]
            ours, note = apart("jobs.command", *milan, "--json"), "whole process"
            if self.release:
                # The first run compiles that release's solver.
                apart("jobs.command_of", self.release, "demo", "--no-compare", "--rank", "0")
                theirs = apart("jobs.command_of", self.release, *milan, "--json")
                row("Milan, 500 zones, earlier release", theirs, note + split(theirs))
                note = against(ours, theirs, "the earlier release")
            row("Milan, 500 zones", ours, note + split(ours))

    def scaling(self):
        sizes = ((50, 100), (50, 316), (158, 100))
        apart("jobs.grid", *sizes[-1])  # Over 65,536 arcs, some kernels are compiled a second time.
        base, *larger = self.side_by_side(*(("jobs.grid", *size) for size in sizes))
        for own in (base, *larger):
            time, memory = (own[key] / base[key] for key in ("seconds", "added_mb"))
            name = f"grid of {own['arcs']:,.0f} arcs, {own['pairs']:,.0f} pairs"
            row(name, own, f"{time:.1f} × the time, {memory:.1f} × the added memory")

    def congestion(self):
        *job, flags = self.case("chicago-funded-gamma", congestion="bpr")
        rival = ("rivals.assignment", job[1].parent)
        plan, ours, theirs = self.side_by_side((*job, flags), ("jobs.equilibrium", *job[1:]), rival)
        row("Chicago Sketch, equilibrium", ours, against(ours, theirs, "AequilibraE"))
        row("chicago-funded-gamma, `bpr`", plan, against(plan, theirs, "AequilibraE"))

    def hand_over(self):
        with tempfile.TemporaryDirectory() as folder:
            ours = apart("jobs.export", DEMO, folder)
            theirs = apart("rivals.gmns_assignment", folder, python=self.python)
        off = theirs["cost"] / ours["cost"] - 1
        row("Path4GMNS on the demo's export", theirs, f"total time {off:+.2%} from ours")

    def lanes(self):
        _, network, demand, flags = self.case("chicago-funded-gamma")
        chicago = [network, "--demand", demand, *self.cases["chicago-funded-gamma"][3:]]
        for name, arguments, study in (
            ("demo", [DEMO], (DEMO, None, {})),
            ("chicago-funded-gamma", chicago, (network, demand, flags)),
        ):
            ours = apart("jobs.command", "plan", *arguments, "--whole-lanes", "--json")
            rules = apart("jobs.simple_lanes", *study)
            excess = {rule: f"{cost / ours['cost'] - 1:+.1%}" for rule, cost in rules.items()}
            note = "rounded down {rounded}, fullest first {fullest}, nothing built {nothing}"
            row(f"{name}, whole lanes", ours, note.format(**excess))

    def deciding(self):
        budgets = [f"{millions}M" for millions in range(4, 44, 4)]
        ours = apart("jobs.command", "sweep", DEMO, "--budget", ",".join(budgets))
        runs = [apart("jobs.command", "demo", "--budget", own, "--rank", "0") for own in budgets]
        separate = {"seconds": sum(run["seconds"] for run in runs)}
        row("demo, sweep of ten budgets", ours, against(ours, separate, "ten runs"))
        row("demo, 100 draws", apart("jobs.command", "demo", "--samples", "100"), "whole process")


PARTS = [
    *("whole_job", "demo", "milan", "scaling", "assignment", "congestion", "start_up"),
    *("arc_node", "records", "hand_over", "lanes", "deciding"),
]


def against(ours, theirs, name):
    return f"{ours['seconds'] / theirs['seconds']:.2f} × {name} ({theirs['seconds']:.3g} s)"


def split(figures):
    """Say where the time of a whole plan went, and how many of its projects were valued."""
    stages = ", ".join(f"{name} {figures[name]:.3g} s" for name in STAGES if figures.get(name))
    return (
        f"; {stages}; {figures['ranked']:.0f} of {figures['projects']:.0f} projects solved exactly"
    )


def row(name, ours, note=""):
    gap = f"{ours['gap']:.2g}" if "gap" in ours else ""
    print(
        f"| {name} | {ours['seconds']:.3g} | {ours['peak_mb']:,.0f} | {gap} | {note} |", flush=True
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--rivals", default=sys.executable, help="a Python with those packages")
    parser.add_argument("--release", type=os.path.abspath, help="an earlier release's source")
    flags = parser.parse_args()
    if unknown := set(flags.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(sorted(unknown))}")
    data = Path(os.environ["RCEP_GEO_TEST_DATA"]).resolve()
    bench = Bench(data, flags.runs, flags.rivals, flags.release)
    apart("jobs.warm_up")
    print("| Work | Seconds | Peak MB | Gap | Beside |\n|---|---|---|---|---|")
    for part in flags.parts or PARTS:
        getattr(bench, part)()


if __name__ == "__main__":
    main()
