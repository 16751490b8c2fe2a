"""The debug log of a solve: one line for each round."""

import logging

_log = logging.getLogger("rcep_geo.solve")


def log_round(kind: str, number: int, cost: float, bound: float, gap: float) -> None:
    """Log the best cost and bound so far. The cost is infinite until a plan has been verified."""
    _log.debug("%s %d: cost %.10g, bound %.10g, gap %.3g", kind, number, cost, bound, gap)
