"""The assumptions that `--sensitivity` changes, with the words for each."""

from typing import NamedTuple


class Assumption(NamedTuple):
    """Something that `--sensitivity` changes."""

    label: str
    change: str
    remedy: str
    """The data that would settle it."""


ASSUMPTIONS = {
    "trips": Assumption(
        "The number of trips", "All trips up or down by 10% to 28%", "traffic counts (--counts)"
    ),
    "pattern": Assumption(
        "The pattern of trips",
        "Each zone about 20% busier or quieter, and trips longer or shorter",
        "a trip table from a survey or from phones (--demand)",
    ),
    "zones": Assumption(
        "The zones and connectors",
        "10% to 50% fewer zones, with at most 2, 4 or 8 connectors each",
        "smaller zones (--zones, --max-zones)",
    ),
    "lanes": Assumption(
        "The guessed lanes",
        "One lane more or fewer on a quarter of the streets whose lanes were guessed",
        "a survey of lanes on the widened roads",
    ),
    "prices": Assumption(
        "The prices",
        "Each street and each candidate about 30% dearer or cheaper",
        "an engineer's cost for each project (--candidates)",
    ),
    "model": Assumption(
        "The model of congestion",
        "Delay curves in place of hard capacities, or the reverse",
        "measured peak speeds (--observed)",
    ),
    "gateways": Assumption(
        "The guessed gateways",
        "Each gateway's traffic about 40% heavier or lighter",
        "counts at the edge of the map (--gateways)",
    ),
    "capacities": Assumption(
        "The guessed capacities",
        "A lane of each class of road carries about 10% more or less, where that was guessed",
        "counts of what the full roads carry (capacity_vph)",
    ),
}
