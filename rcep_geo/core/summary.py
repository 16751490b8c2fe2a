"""The summary that `--json` prints: its types, and the names of its plans and cases.

Costs are in vehicle-minutes. A figure that was not worked out is None.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NotRequired, TypedDict

CaseName = Literal["worst_case", "nominal"]
TripSource = Literal["file", "gravity", "streets"]
Severity = Literal["info", "caution", "warning"]
"""A `caution` speaks against the plan. A `warning` must be read before trusting any figure."""
Sentences = Iterator[tuple[str, Severity, str]]
"""The code, severity and text of each statement that one function makes."""

CASES: dict[CaseName, str] = {"worst_case": "Worst case", "nominal": "Nominal"}
PLANS = {
    "edited": "Edited",
    "evaluated": "Evaluated",
    "robust": "Robust",
    "original": "Original",
    "deterministic": "Deterministic",
    "do_nothing": "Do nothing",
}
"""Each plan's label. A result is about the first of these that it has."""


class Statement(TypedDict):
    """One thing that is said about a result. Programs go by its code, as the text may change."""

    code: str
    severity: Severity
    topic: str
    text: str


class ScoreSummary(TypedDict):
    """How one plan fares in one case."""

    cost: float | None
    unserved: float | None


class PlanSummary(TypedDict):
    """What one plan costs, and how it fares."""

    spent: float | None
    worst_case: ScoreSummary
    nominal: ScoreSummary


class NetworkSummary(TypedDict):
    """The size of the network."""

    nodes: int
    arcs: int
    road_km: float | None
    dropped_km: float


class TripsSummary(TypedDict):
    """Where the nominal trips come from, and what becomes of them."""

    source: TripSource
    total: float | None
    intrazonal: float | None
    unreachable: float | None
    routable: float | None
    peaks: NotRequired[int]
    """In a study of several peaks, how many of them these figures add up."""
    peak: NotRequired[str]
    """In a study of several peaks, the one that these figures are for, if they are for one."""


class ProjectsSummary(TypedDict):
    """The ranking of projects."""

    count: int
    ranked: int
    """How many projects were valued by an exact solve, and not by an estimate."""
    next_million: float | None
    next_million_is_estimate: bool


class EquilibriumSummary(TypedDict):
    """One case, when drivers choose their own routes."""

    before: float | None
    after: float | None
    saved: float | None
    promised: float | None
    gap: float | None
    margin: NotRequired[float]
    """How far `saved` may be off, as the routes had not quite settled. It is no proof."""
    peaks: NotRequired[int]
    """How many peak hours those times add up."""


class QueuesSummary(TypedDict):
    """The queues of a usual day on today's roads, in the peak that the layer `equilibrium` has."""

    count: int
    longest_min: float
    time_share: float
    """The share of all travel time that is spent waiting for a road that is full."""


class DriversSummary(TypedDict):
    """The choice for drivers. Its costs are at user equilibrium, in one fixed worst case."""

    cost: float
    """The plan's total travel time at user equilibrium."""
    system_plan_cost: float | None
    """The equilibrium time of the plan for `--choose-for system`. None if it strands trips."""
    lower_bound: float
    """No plan costs less: the time on empty roads, or on plain curves the system optimum."""
    gap: float
    plans_tried: int
    is_proven: bool
    """Whether every other choice of whole works was tried or ruled out."""


class FixedTripsSummary(TypedDict):
    """The appraisal as if the plan induced no trips."""

    npv: float
    bcr: float | None
    surplus: float
    added_vehicle_km: float | None


class LastPartSummary(TypedDict):
    """What the money that goes to the weakest projects returns."""

    spent: float
    bcr: float


class AppraisalSummary(FixedTripsSummary):
    """The plan with induced trips. Money is at present value, and traffic is for one peak hour."""

    benefits: float
    costs: float
    induced_trips: float
    fixed_trips: FixedTripsSummary
    last_part: LastPartSummary | None


class ProgrammeCase(TypedDict):
    """The programme in one case. Hours are for fixed trips, and money allows for induced ones."""

    name: str
    trips: float
    hours_saved: float | None
    """Vehicle-hours in a peak hour."""
    bcr: float | None
    npv: float
    regret: float | None
    """The net present value of the best programme found for this case alone, less this one's."""


class ProgrammeSummary(TypedDict):
    """The whole projects that pay. Its own figures are those of the central case."""

    projects: int
    spent: float
    hours_saved: float | None
    bcr: float | None
    npv: float
    cases: list[ProgrammeCase]


class AssumptionSummary(TypedDict):
    """The plans made with one assumption changed. `moved` is the share of money that moves."""

    runs: int
    moved: float
    building: NotRequired[int]
    """How many of their programmes build anything."""
    projects: NotRequired[list[str]]
    """The names of the projects that any of those builds."""


class SensitivitySummary(TypedDict):
    """The plan made again under other assumptions. The one that moves it most comes first."""

    runs: int
    seed: int
    subject: NotRequired[Literal["programme", "plan"]]
    """Whose money moves. Where it is absent, the robust plan's."""
    assumptions: dict[str, AssumptionSummary]


class Estimate(TypedDict):
    """A value with its 95% confidence interval, which a small sample may leave open."""

    value: float
    low: float | None
    high: float | None


class StressedPlan(TypedDict):
    """One plan in the stress test. `extra` and `beaten` compare it with the leading plan."""

    mean: Estimate
    p95: Estimate
    worst: float
    unserved: Estimate
    extra: NotRequired[Estimate]
    beaten: NotRequired[float]


class StressSummary(TypedDict):
    """The stress test."""

    samples: int
    seed: int
    city_factor: float
    inside_set: float | None
    plans: dict[str, StressedPlan]


class CountErrors(TypedDict):
    """Modelled traffic against counted. `geh_under_5` is a share of the counts."""

    ratio: float
    rmse_pct: float
    r2: float | None
    geh_under_5: float


class TripsMoved(TypedDict):
    """How far a fit moved the trips. All but `ends_r2` are shares."""

    total: float
    share: float
    """Of the trips, those that went from one pair to another."""
    mean_time: float
    ends_r2: float | None


class CountsSummary(TypedDict):
    """The check against counts. `moved` is None where the trips were left as they were."""

    used: int
    unmatched: int
    before: CountErrors | None
    fitted: CountErrors | None
    held_out: CountErrors | None
    baseline: CountErrors | None
    moved: TripsMoved | None


class ObservedSummary(TypedDict):
    """How often observed days were no worse than the plan's worst case, called its promise."""

    arcs: int
    days: int
    periods: int
    """The number of observed hours, over all days."""
    gamma: float | None
    confidence: float | None
    coverage: float | None
    """The share of days with no hour worse than promised."""
    tested_on: Literal["held_out", "new", "same"] | None
    """Which days gave `coverage`: each left out of choosing Γ, new ones, or those of the bands."""
    periods_covered: float | None
    """The share of hours in the table `replay` that are no worse than promised."""
    margin: float | None
    """The share by which the promise exceeds the same traffic at nominal times."""


class Summary(TypedDict, total=False):
    """A result's summary. A prepared network has no plans, and a sweep has them in its `runs`."""

    runs: list[Summary]
    status: str | None
    gap: float | None
    comparison_gap: float
    """The widest gap of the other costs in `plans`, if that is wider than `--gap`."""
    lower_bound: float | None
    budget: float | None
    output: str | None
    network: NetworkSummary | None
    trips: TripsSummary
    counts: CountsSummary
    observed: ObservedSummary
    plans: dict[str, PlanSummary]
    r_wc: float | None
    r_ac: float | None
    projects: ProjectsSummary
    equilibrium: dict[CaseName, EquilibriumSummary]
    queues: QueuesSummary
    drivers: DriversSummary
    appraisal: AppraisalSummary
    programme: ProgrammeSummary
    sensitivity: SensitivitySummary
    stress: StressSummary
    statements: list[Statement]
    warnings: list[str]
    seconds: dict[str, float]
    files: list[str]
    gamma: float | None
    omega: float | None
    demand_scale: float | None


def unscored_plan(spent: float | None = None) -> PlanSummary:
    """Return the summary of a plan whose travel times are unknown."""
    return {
        "spent": spent,
        "worst_case": {"cost": None, "unserved": None},
        "nominal": {"cost": None, "unserved": None},
    }


def lead_plan(summary: Summary) -> str:
    """Name the plan that a result is about, which is the one in `added_vph`."""
    return next(name for name in PLANS if name in summary["plans"])


def name_plan(plan: str) -> str:
    """Name a plan within a sentence: 'the robust plan', 'doing nothing'."""
    return "doing nothing" if plan == "do_nothing" else f"the {plan} plan"
