"""Sets as users give them: tables, study files, stored plans and mistakes."""

from pathlib import Path

import numpy as np
import pytest
from command import run
from time_sets import BALLS, BUDGET, EXACT, IDS, POLYTOPES, any_set, case, cost, two_peaks, wide

import rcep_geo
from rcep_geo import Box, Budgeted, Conic, Ellipsoid, Factors, PerCommodity, Polyhedron, Scenarios

FILES = {
    "arcs.csv": "arc_id,from_node,to_node,capacity_vph,time_min,time_high_min,cost_per_vph,"
    "max_added_vph\nbridge,A,B,100,10,20,1,0\ntunnel,A,C,100,12,16,1,0\n",
    "trips.csv": "origin,destination,trips,trips_high\nA,B,3,3\nA,C,4,4\n",
    "days.csv": "arc_id,mon,tue\nbridge,20,10\ntunnel,12,16\n",
    "weather.csv": "arc_id,rain,wind\nbridge,1,4\ntunnel,0,-2\n",
    "rows.csv": "arc_id,both,gap\nbridge,1,1\ntunnel,1,-1\n",
}
NOMINAL, MONDAY = 3 * 10 + 4 * 12, 3 * 20 + 4 * 12


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def planned(times):
    """Each pair has one road, so the cost is the most of 3 × bridge + 4 × tunnel."""
    return rcep_geo.plan("arcs.csv", "trips.csv", budget=0, times=times, **EXACT)


def saved(text):
    Path("table.csv").write_text(text, encoding="utf-8")
    return "table.csv"


def study(times):
    path = Path("study.toml").resolve()
    path.write_text(f'network = "arcs.csv"\ndemand = "trips.csv"\nbudget = 0\n[times]\n{times}')
    return path


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ("set = 'Box'", NOMINAL + 30 + 16),
        ("set = 'budgeted'\ngamma = 1.5", NOMINAL + 30 + 8),
        ("set = 'ellipsoid'\nomega = 2", NOMINAL + 2 * 34),
        ("set = 'scenarios'\ntable = 'days.csv'", MONDAY),
        ("set = 'factors'\ntable = 'weather.csv'", NOMINAL + 5),
        ("set = 'factors'\ntable = 'weather.csv'\nshape = 'box'\none-sided = true", NOMINAL + 7),
        (
            "set = 'polyhedron'\ntable = 'rows.csv'\nat_most.both = 30\nequal_to.gap = 2",
            3 * 16 + 4 * 14,
        ),
        (
            "set = 'conic'\ntable = 'weather.csv'\nA = [[0, 0], [1, 0], [0, 1]]\nd = [-2, 0, 0]\n"
            "cones = [['second_order', 3]]",
            NOMINAL + 10,
        ),
        (
            "set = 'per-commodity'\nothers = { set = 'budgeted', gamma = 0.5 }\n[[times.sets]]\n"
            "origin = 'A'\ndestination = 'B'\nset = 'scenarios'\ntable = 'days.csv'",
            3 * 20 + 4 * 14,
        ),
    ],
)
def test_a_study_file_gives_each_set_from_any_folder(times, expected, monkeypatch):
    path = study(times)
    monkeypatch.chdir(path.parent.parent)
    assert cost(rcep_geo.plan(path, **EXACT)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ("gamma = 1", "add a line such as set"),
        ("set = 'custom'", "set cannot be 'custom'"),
        ("set = 'budgeted'", "needs gamma"),
        ("set = 'budgeted'\ngamma = true", "gamma cannot be True"),
        ("set = 'factors'\ntable = 'weather.csv'\none_sided = 'false'", "without quotes"),
        ("set = 'scenarios'\ntable = 'dyas.csv'", "does not exist"),
        ("set = 'polyhedron'\ntable = 'rows.csv'\nat_most = [-1, 0]", "is empty"),
    ],
)
def test_a_mistake_in_a_study_file_writes_no_plan(times, message):
    result = run("plan", study(times), "-o", "plan.gpkg")
    assert (result.code, Path("plan.gpkg").exists()) == (2, False)
    assert message in " ".join(result.err.split())


def stored_set(kind, rng, arcs):
    if kind == "blank_day":
        return Scenarios(wide([arcs["time_low_min"], [np.nan] * 7]))
    if kind == "numbered_row":
        return Polyhedron(wide([[1] * 7], [1.0]), {1.0: 55}, band=True)
    if kind == "corollary_3":
        return PerCommodity({(1, 4): any_set("equalities", rng, arcs)}, Ellipsoid(1))
    if kind == "corollary_4":
        return Factors({pair: rng.uniform(-1, 1, (2, 7)) for pair in [(2, 4), None]})
    return any_set(kind, rng, arcs)


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind",
    [
        "blank_day",
        "corollary_4",
        *(
            pytest.param(kind, marks=pytest.mark.exhaustive)
            for kind in ["numbered_row", "corollary_3", *POLYTOPES, *BALLS]
        ),
    ],
)
def test_a_geopackage_alone_gives_the_same_cost(kind):
    rng, arcs, trips = case(18)
    options = {"budget": BUDGET, "times": stored_set(kind, rng, arcs), "peaks": "total", **EXACT}
    first = rcep_geo.plan(arcs, two_peaks(trips), output="plan.gpkg", **options)
    for again in (rcep_geo.plan, rcep_geo.evaluate):
        assert cost(again("plan.gpkg", **EXACT)) == pytest.approx(cost(first), rel=1e-6)


@pytest.mark.slow
def test_a_stored_plan_does_not_need_its_table():
    planned(Scenarios("days.csv")).to_geopackage("plan.gpkg")
    Path("days.csv").unlink()
    assert cost(rcep_geo.plan("plan.gpkg", **EXACT)) == pytest.approx(MONDAY)


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffObserved\n\nArc ID;mon;tue\nbridge;20,0;10\ntunnel;n/a;16,0\n",
        ",arc_id,name,from_node,mon\n700,bridge,High St,900,20\n800,tunnel,Low St,900,12\n",
        "arc_id,Date,minutes\nbridge,20240301,20\ntunnel,20240302,16\n",
        "arc_id,scenario_id,obs\nbridge,1,20\nbridge,2,10\ntunnel,2,16\n",
        "arc_id,day,obs\nbridge,monday,20\ntunnel,tuesday,16\n",
        "time_min,name,day,arc_id\n20,High St,1,bridge\n16,Low St,2,tunnel\n",
    ],
)
def test_scenarios_as_people_save_them(text):
    assert cost(planned(Scenarios(saved(text)))) == pytest.approx(MONDAY)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("arc_id,run,obs\nbridge,31,20\nbridge,32,10\n", "arc bridge again in row 3"),
        ("arc_id,run,minutes\nbridge,31,20\ntunnel,32,16\n", "'minutes' suggests a long"),
        ("arc_id,day,hour,obs\nbridge,1,8,20\ntunnel,1,8,16\n", "'day' suggests a long"),
        ("arc_id,day,night\nbridge,20,10\ntunnel,12,16\n", "'day' suggests a long"),
        ("arc_id,weather,obs\nbridge,wet,20\ntunnel,dry,16\n", "'wet' .* name it scenario"),
        ("arc_id,day,value\nbridge,1,20\nbridge,1,21\n", "row 3: .* given twice"),
        ("arc_id,day,value\nbridge,1,20\ntunnel,,16\n", "row 3: day is blank"),
        ("arc_id,mon\nbridge,20\nOther,20\n", "lacks: Other"),
        ("arc_id,mon\nbridge,n/a\ntunnel,n/a\n", "only blanks"),
        ("link,mon\nbridge,20\n", "arc_id.* columns are link, mon"),
        ("arc_id,origin,mon\nbridge,A,20\n", "half a pair"),
    ],
)
def test_a_doubtful_table_is_refused(text, message):
    with pytest.raises(rcep_geo.InputError, match=message):
        planned(Scenarios(saved(text)))


def test_the_plan_says_how_a_table_was_read():
    plan = planned(Scenarios(saved("arc_id,lanes,lauf,zeit\nbridge,2,2024,20\ntunnel,1,2024,16\n")))
    assert "table.csv is wide, with 2 columns: lauf, zeit." in plan.assumptions
    warnings = " ".join(plan.summary["warnings"])
    assert "left out 'lanes'" in warnings
    assert "times in lauf are far from nominal" in warnings


def test_the_arc_tables_times_are_not_factors():
    times = Factors(saved("arc_id,time_min,rain,wind\nbridge,10,1,4\ntunnel,12,0,-2\n"))
    assert cost(planned(times)) == pytest.approx(NOMINAL + 5)


ONE, DISC = [[1.0] * 7], {"A": [[0], [1]], "cones": [("second_order", 2)]}
PARABOLA = {  # 0 ≤ ξ and ξ² ≤ w, which has no ray along which ξ grows.
    "A": [[0], [2], [0], [1]],
    "B": [[1], [0], [1], [0]],
    "d": [-1, 0, 1, 0],
    "cones": [("second_order", 3), ("nonnegative", 1)],
}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Polyhedron(ONE, [5], at_least=[6]), "is empty"),
        (lambda: Polyhedron(ONE, equal_to=[1], band=True), "is empty"),
        (lambda: Conic(ONE, **DISC, d=[1, 0]), "is empty"),
        (lambda: PerCommodity({(1, 4): Polyhedron(ONE, [-1])}), "is empty"),
        (lambda: Polyhedron(ONE, at_least=[6]), "unbounded"),
        (lambda: Polyhedron([[1] * 6 + [0]], [50]), "unbounded, on arc g\\."),
        (lambda: Conic(ONE, A=[[1]], d=[0], cones=[("nonnegative", 1)]), "unbounded"),
        (lambda: Conic(ONE, **PARABOLA), "unbounded"),
        (lambda: Scenarios([[5] * 6 + [-1]]), "negative time, down to -1 minutes, on arc g\\."),
        (lambda: Factors(ONE, size=20), "negative time"),
        (lambda: Factors(2 * [[2] * 7], shape="box"), "negative time"),
        (lambda: Factors({(1, 4): [[-20] * 7]}, one_sided=True), "negative time"),
        (lambda: Conic(ONE, **DISC, d=[-20, 0]), "negative time"),
        (lambda: Polyhedron(ONE, [-np.inf], at_least=[1], band=True), "at_most needs finite"),
        (lambda: Polyhedron(wide(ONE), {"z": 1}), "at_most needs .* rows p"),
        (lambda: Polyhedron(ONE), "give at_most"),
        (lambda: Scenarios([[1] * (len(IDS) - 1)]), "6 columns"),
        (lambda: Conic(ONE, **DISC, d=[0]), "sizes differ"),
        (lambda: Budgeted(-1), "gamma cannot"),
        (lambda: Ellipsoid(np.nan), "omega cannot"),
        (lambda: PerCommodity([Box()]), "a mapping"),
        (lambda: PerCommodity({(1, 4): Box(), ("1", "4"): Box()}), "twice"),
        (lambda: PerCommodity({(4, 1): Box()}), "no trips: 4 to 1"),
    ],
)
def test_an_unsound_set_is_refused(make, message):
    with pytest.raises(rcep_geo.InputError, match=message):
        rcep_geo.plan(*case(0)[1:], budget=BUDGET, times=make())
