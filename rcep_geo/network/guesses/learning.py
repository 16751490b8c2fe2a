"""Guess missing lanes and speeds from the roads that have them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.core.notes import Notes
from rcep_geo.network.guesses.streets import MINOR_CLASSES, StreetGroups, find_commonest
from rcep_geo.network.topology.segments import number_rows
from rcep_geo.options.network import NetworkOptions

ORIGINS = ("lanes_origin", "speed_kph_origin")
GIVEN, STREET, CITY, DEFAULT = range(4)
"""Where a value came from, the surest first. The columns `ORIGINS` hold these."""

_LEAST_EXAMPLES = 10
"""A class says nothing about a city until this many different streets of it have a value."""
_LEAST_MINOR_SHARE = 0.5
"""Mappers tag the minor streets that are unusual, so these count only where most are tagged."""
_FOLDS = 3
_LEAST_TESTED = 30
"""With fewer roads to try it on, the share that a guess gets right is mostly chance."""
_WORDS = {"lanes": "lanes", "speed_kph": "speeds"}


@dataclass(frozen=True, eq=False)
class _Guesser:
    """Guesses lanes or speeds for stretches, each of which is one direction of one road."""

    streets: StreetGroups
    road: Ints
    """For each stretch, the number of its source feature, which both directions share."""
    street: Ints
    """For each stretch, the number of its street name. An unnamed road is a street by itself."""
    kind: Ints
    """For each stretch, a number for its class, being one-way, and being unnamed like a ramp."""
    is_minor: Flags

    def guess_from_city(self, values: Floats) -> Floats:
        """Give each stretch the commonest value, by length, of its kind of road."""
        known = ~np.isnan(values)
        usual = find_commonest(self.kind[known], values[known], self.streets.metres[known])
        return np.asarray(usual.reindex(self.kind), dtype=float)

    def has_examples(self, values: Floats) -> Flags:
        """Mark the stretches whose kind of road has a value often enough to judge by."""
        known = ~np.isnan(values)
        examples = pd.Series(self.street[known]).groupby(self.kind[known]).nunique()
        is_enough = examples.reindex(self.kind).to_numpy() >= _LEAST_EXAMPLES
        metres = self.streets.metres
        tagged, total = np.bincount(self.kind, metres * known), np.bincount(self.kind, metres)
        is_typical = (tagged >= _LEAST_MINOR_SHARE * total)[self.kind] | ~self.is_minor
        return np.asarray(is_enough & is_typical)

    def guess_held_out(self, values: Floats) -> tuple[Floats, Floats]:
        """Guess each known value from its street and from the city, with a third of all hidden.

        The city's guess serves where a street has no value at all, so whole streets are hidden.
        """
        by_street, by_city = np.full((2, len(values)), np.nan)
        draw = np.random.default_rng(0).integers(_FOLDS, size=len(values))
        for fold in range(_FOLDS):
            hidden = (draw[self.road] == fold) & ~np.isnan(values)
            rest = np.where(hidden, np.nan, values)
            by_street[hidden] = self.streets.copy_nearest(rest, hidden)[hidden]
            hidden = draw[self.street] == fold
            by_city[hidden] = self.guess_from_city(np.where(hidden, np.nan, values))[hidden]
        return by_street, by_city


def learn_missing(
    sides: pd.DataFrame, streets: StreetGroups, options: NetworkOptions, notes: Notes
) -> pd.DataFrame:
    """Fill blank lanes and speeds from the same street, else from the city's roads of that class.

    Adds the columns `ORIGINS`. What is left blank takes its default later, and so
    does every blank for which the user has set one.
    """
    classes = sides["road_class"]
    is_road = (streets.metres > 0) & ~classes.isin(("connector", "ferry")).to_numpy()
    road = number_rows(sides["source_id"].to_numpy())
    is_nameless = (sides["name"] == "") & (sides["ref"] == "")
    guesser = _Guesser(
        streets,
        road,
        street=number_rows(sides["name"].to_numpy(), np.where(sides["name"] == "", road, -1)),
        kind=number_rows(classes.to_numpy(), streets.is_one_way, is_nameless.to_numpy()),
        is_minor=classes.isin(MINOR_CLASSES).to_numpy(),
    )
    # Lanes follow from the two capacities, and a road with no speed limit is unlike the next.
    is_settled = {
        "lanes": sides["capacity_vph"].notna() & sides["lane_capacity_vph"].notna(),
        "speed_kph": sides["has_no_limit"],
    }
    for column, settled in is_settled.items():
        given = sides[column].to_numpy(float)
        is_free = ~(settled | _is_set_by_user(classes, column, options)).to_numpy()
        wanted = is_road & is_free & np.isnan(given)
        known = np.where(is_road, given, np.nan)
        values, origin = given, np.where(np.isnan(given), DEFAULT, GIVEN)
        if wanted.any() and not np.isnan(known).all():
            by_street = streets.copy_nearest(known, wanted)
            by_city = guesser.guess_from_city(known)
            origin[wanted & guesser.has_examples(known)] = CITY
            origin[~np.isnan(by_street)] = STREET
            values = np.select([origin == STREET, origin == CITY], [by_street, by_city], given)
            _report_accuracy(column, known, origin, guesser, notes)
        sides = sides.assign(**{column: values, f"{column}_origin": origin})
    return sides


def _is_set_by_user(classes: pd.Series, column: str, options: NetworkOptions) -> pd.Series:
    is_in_cell = (classes + f".{column}").isin(list(options.set_default))
    return is_in_cell | (options.defaults is not None)


def _report_accuracy(
    column: str, known: Floats, origin: Ints, guesser: _Guesser, notes: Notes
) -> None:
    """Say how often each way of guessing is right, on the kinds of road that it was used for."""
    if not np.isin(origin, (STREET, CITY)).any():
        return
    verdicts = []
    ways = {STREET: "from the same street", CITY: "from this city's roads of the class"}
    for (way, words), guess in zip(ways.items(), guesser.guess_held_out(known), strict=True):
        is_like = np.isin(guesser.kind, guesser.kind[origin == way])
        tested = is_like & ~np.isnan(guess) & ~np.isnan(known)
        if (count := len(np.unique(guesser.road[tested]))) >= _LEAST_TESTED:
            right = np.isclose(guess[tested], known[tested]).mean()
            verdicts.append(f"{words} was right on {right:.0%} of {count:,} roads")
    if verdicts:
        notes.assume(
            f"With known {_WORDS[column]} hidden, a third at a time, the guess "
            f"{', and that '.join(verdicts)}."
        )
