"""The debug log of the solver's rounds."""

import logging
import re

import literal
import pytest
from instances import grid_case, high

import rcep_geo

LINE = re.compile(r"(.+) \d+: cost (\S+), bound (\S+), gap (\S+)")


def solve_and_read_rounds(caplog, level, **options):
    """Return the literal program's optimum, and each round's kind, cost, bound and gap."""
    arcs, trips, budget = grid_case(0, side=4, pairs=20)
    arcs["lane_capacity_vph"] = 100.0
    with caplog.at_level(level, logger="rcep_geo"):
        rcep_geo.plan(arcs, trips, budget=budget, no_compare=True, rank=0, threads=1, **options)
    records = [record for record in caplog.records if record.name == "rcep_geo.solve"]
    assert all(record.levelno == logging.DEBUG for record in records)
    lines = [LINE.fullmatch(record.getMessage()).groups() for record in records]
    lanes = options.get("whole_lanes", False)
    best = literal.optimum(arcs, high(trips), budget, literal.box(arcs), lanes=lanes)
    return best, [(kind, *map(float, figures)) for kind, *figures in lines]


def check_closing_in(rounds, best):
    for _, cost, bound, gap in rounds:
        assert bound <= best * (1 + 1e-7)
        assert cost >= best * (1 - 1e-7)
        assert gap == pytest.approx(1 - bound / cost, rel=0.01, abs=1e-8)
    assert rounds[-1][1:3] == pytest.approx((best, best), rel=1e-4)


@pytest.mark.slow
def test_sweeps_and_master_rounds_log_a_cost_and_a_bound_that_close_on_the_optimum(caplog):
    best, rounds = solve_and_read_rounds(caplog, logging.DEBUG)
    assert {"Sweep", "Master round"} <= {kind for kind, *_ in rounds}
    check_closing_in(rounds, best)


@pytest.mark.slow
def test_whole_works_log_their_own_rounds(caplog):
    best, rounds = solve_and_read_rounds(caplog, logging.DEBUG, whole_lanes=True)
    whole = [own for own in rounds if own[0].startswith("Whole-works")]
    assert {kind for kind, *_ in whole} == {"Whole-works round", "Whole-works bound"}
    check_closing_in(whole, best)


def test_no_round_is_logged_above_the_debug_level(caplog):
    assert solve_and_read_rounds(caplog, logging.INFO)[1] == []
