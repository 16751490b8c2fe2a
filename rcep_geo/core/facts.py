"""What earlier steps and earlier runs settled about a study, for later calculations to read."""

from dataclasses import dataclass
from typing import Literal

from rcep_geo.core.summary import TripsMoved


@dataclass(frozen=True)
class ChosenGamma:
    """The Γ that the observed days gave for a confidence."""

    gamma: float
    confidence: float
    coverage: float | None
    """The share of held-out days that it covered. None if time ran out before that test."""


@dataclass(frozen=True)
class Facts:
    """The values that travel with a network and are stored in its GeoPackage's record."""

    growth: tuple[float, ...] = ()
    """Each `demand_scale` other than 1 that has been applied to the trips, in order."""
    demand_band: float | None = None
    """The share that was added to make high trips. None if they were all given."""
    is_band_learned: bool | None = None
    """Whether counts set that share. None until it has been compared with counts."""
    count_days: tuple[float, ...] = ()
    """Each counted day's traffic, as a ratio to the mean of all days."""
    was_fit_tried: bool = False
    moved: TripsMoved | None = None
    """How far the fit to counts moved the trips. None if they were left as they were."""
    typed_times: tuple[str, ...] = ()
    """The uncut arcs whose times a planner typed, which observations never replace."""
    congestion_from: Literal["given_trips", "estimated_trips"] | None = None
    """The trips from which the congestion in the observed times was found, if it was."""
    chosen_gamma: ChosenGamma | None = None
    has_plan: bool = False
    """Whether a plan was made against one worst case, so that new days can test its promise."""
