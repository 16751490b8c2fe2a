"""Every column once, with its unit and meaning. Feeds the checks, the output and the docs."""

from typing import Literal, NamedTuple


class Column(NamedTuple):
    """One column of a table that rcep-geo reads or writes."""

    kind: Literal["id", "text", "number", "flag"]
    """Ids are text in memory, and integers in results when all of a kind are integers."""
    alias: str
    """The name shown in QGIS, with the unit."""
    meaning: str
    shown_as: Literal["plain", "money", "share"] = "plain"
    """A map tip gives money its currency, and shows a share in per cent."""
    may_be_absent: bool = False
    """A stored layer may lack it: only some runs give it, or earlier releases did not write it."""


def _mark_may_be_absent(columns: dict[str, Column]) -> dict[str, Column]:
    return {name: column._replace(may_be_absent=True) for name, column in columns.items()}


ARC_INPUTS = {
    "arc_id": Column("id", "Arc", "Unique id of the directed arc"),
    "from_node": Column("id", "From node", "Where the arc starts"),
    "to_node": Column("id", "To node", "Where the arc ends"),
    "source_id": Column(
        "text", "Source feature", "The features or OSM ways it came from, `;` apart"
    ),
    "name": Column("text", "Street", "The street's name"),
    "ref": Column("text", "Road number", "Such as A3, where OpenStreetMap gives one"),
    "road_class": Column("text", "Road class", "A row of the defaults table, or `connector`"),
    "length_m": Column("number", "Length (m)", "True length in metres"),
    "lanes": Column("number", "Lanes", "Lanes in this direction"),
    "speed_kph": Column("number", "Speed (km/h)", "Nominal speed"),
    "lane_capacity_vph": Column("number", "Lane capacity (veh/h)", "What one lane carries"),
    "capacity_vph": Column("number", "Capacity (veh/h)", "Today's capacity; 0 is a closed road"),
    "time_low_min": Column("number", "Low time (min)", "Low end of the time band"),
    "time_min": Column("number", "Time (min)", "Nominal travel time"),
    "time_high_min": Column("number", "High time (min)", "High end of the time band"),
    "delay_min": Column(
        "number",
        "Junction delay (min)",
        "The part of `time_min` lost at signals and signs",
    ),
    "cost_per_vph": Column("number", "Price per added veh/h", "Money for one more vehicle an hour"),
    "max_added_vph": Column(
        "number", "Most that may be added (veh/h)", "The ceiling; 0 means not a candidate"
    ),
    "bpr_alpha": Column("number", "BPR alpha", "Delay at capacity, as a share of the time"),
    "bpr_beta": Column("number", "BPR beta", "Power of the delay curve"),
    "is_connector": Column("flag", "Connector", "Joins a zone to the streets"),
    "is_approach": Column("flag", "Approach", "The last stretch before a signalised junction"),
    "assumed": Column("text", "Assumed values", "The columns guessed, and how, `,` apart"),
    "part_of": Column("id", "Piece of arc", "The id of the arc that it was cut from, if any"),
}

ARC_RESULTS = _mark_may_be_absent(
    {
        "added_vph": Column("number", "Added capacity (veh/h)", "The robust plan"),
        "added_lanes": Column("number", "Added lanes", "`added_vph` over `lane_capacity_vph`"),
        "spend": Column(
            "number", "Cost", "`added_vph` times `cost_per_vph`, or a candidate's share", "money"
        ),
        "added_deterministic_vph": Column(
            "number", "Added by the deterministic plan (veh/h)", "The plan for nominal data"
        ),
        "programme_vph": Column("number", "Added by the programme (veh/h)", "In whole projects"),
        "flow_worst_vph": Column(
            "number", "Worst-case flow (veh/h)", "Flow under the robust plan in the worst case"
        ),
        "flow_nominal_vph": Column(
            "number", "Nominal flow (veh/h)", "Flow under the robust plan on nominal data"
        ),
        "flow_before_vph": Column(
            "number", "Worst-case flow before (veh/h)", "Worst-case flow if nothing is built"
        ),
        "flow_today_vph": Column(
            "number",
            "Flow today (veh/h)",
            "With counts: nominal trips before any scaling, at equilibrium on today's roads",
        ),
        "time_worst_min": Column(
            "number", "Worst-case time (min)", "The times that attain the robust plan's worst case"
        ),
        "shadow_price_min": Column(
            "number", "Value of one more veh/h (min)", "Vehicle-minutes saved by one more vph"
        ),
    }
)

NODES = {
    "node_id": Column("id", "Node", "Unique id"),
    "is_centroid": Column(
        "flag", "Zone centroid", "Trips start and end here, and none pass through"
    ),
    "zone_id": Column("id", "Zone", "The zone that this node serves, if any"),
    "control": Column("text", "Control", "`signal`, `stop`, `give_way` or `roundabout`, if any"),
    "junction": Column("id", "Junction", "Shared by the nodes of one signalised junction"),
}

ZONES = {
    "zone_id": Column("id", "Zone", "Unique id, as the trips name it"),
    "node_id": Column("id", "Centroid node", "Where the zone's trips start and end"),
    "population": Column("number", "Population", "Residents, if given"),
    "jobs": Column("number", "Jobs", "Jobs, if given"),
    "is_gateway": Column("flag", "Gateway", "Stands for all that lies beyond a road at the edge"),
    "trips_out": Column("number", "Trips leaving", "Nominal trips from this zone"),
    "trips_in": Column("number", "Trips arriving", "Nominal trips to this zone"),
}

DEMAND = {
    "peak": Column("text", "Peak", "The trip table that the row belongs to"),
    "origin": Column("id", "Origin", "Zone id, or node id where there are no zones"),
    "destination": Column("id", "Destination", "Likewise"),
    "trips_low": Column("number", "Low trips (veh/h)", "Low end of the demand band"),
    "trips": Column("number", "Trips (veh/h)", "Nominal trips, after scaling"),
    "trips_high": Column("number", "High trips (veh/h)", "High end of the demand band"),
    "status": Column("text", "Status", "`routable`, `intrazonal` or `unreachable`"),
    "shortest_min": Column(
        "number", "Shortest time (min)", "On nominal times with no other traffic"
    ),
}

UNSERVED = _mark_may_be_absent(
    {
        "unserved_before": Column(
            "number",
            "Unserved before (veh/h)",
            "Worst-case trips that do not fit if nothing is built",
        ),
        "unserved_after": Column(
            "number",
            "Unserved after (veh/h)",
            "Worst-case trips that do not fit under the robust plan",
        ),
    }
)
"""The columns of unserved trips, which `demand` has by pair and `zones` by origin."""

TURNS = {
    "from_arc": Column("id", "From arc", "The arc by which drivers arrive"),
    "via_arcs": Column("text", "Via arcs", "Any arcs between the two, in order and `;` apart"),
    "to_arc": Column("id", "To arc", "The arc by which they leave"),
    "banned": Column("flag", "Banned", "No route may make this turn"),
    "delay_min": Column("number", "Delay (min)", "What the turn adds to a trip's time"),
    "source_id": Column("text", "Source", "The OSM relation or the row that it came from"),
}

GATEWAYS = {
    "node_id": Column("text", "Node", "Where the road leaves the map, if it was named"),
    "count_vph": Column("number", "Counted (veh/h)", "In the peak hour, both directions together"),
    "aadt": Column("number", "Counted (veh/day)", "Used where `count_vph` is blank"),
    "through_share": Column("number", "Passing through", "The share bound for another gateway"),
}

COUNTS = {
    "station": Column("text", "Station", "As the counts name it"),
    "screenline": Column("text", "Screenline", "Counts with the same one are summed in the report"),
    "name": Column("text", "Street", "Of the road that it was matched to"),
    "arc_ids": Column("text", "Arcs", "Those whose flows it sums, `;` apart; blank if unmatched"),
    "count_vph": Column("number", "Counted (veh/h)", "In the peak hour; the mean of its days"),
    "days": Column("number", "Days", "How many rows that is the mean of"),
    "modelled_vph": Column("number", "Modelled (veh/h)", "`flow_today_vph` on those arcs"),
    "before_vph": Column("number", "Before the fit (veh/h)", "With the trips as they were"),
    "fitted_vph": Column("number", "Fitted (veh/h)", "By the fit to all counts, even if not kept"),
    "held_out_vph": Column(
        "number", "Held out (veh/h)", "By a fit that saw neither it nor its neighbours"
    ),
    "geh": Column("number", "GEH", "Of `modelled_vph` against `count_vph`; under 5 is close"),
}

OBSERVED = {
    "arc_id": Column("id", "Arc", "The id of the arc, or of the one that its pieces were cut from"),
    "time_before_min": Column("number", "Time before (min)", "`time_min` before it was learned"),
    "congestion_share": Column(
        "number",
        "Share of congestion",
        "Of its times; taken out if traffic adds it",
        "share",
    ),
    "ratios": Column(
        "text", "Observations", "Each period's time over `time_min`, `;` apart; blank for a gap"
    ),
}

OBSERVED_PERIODS = {
    "date": Column("text", "Date", "Or the name of the day"),
    "hour": Column("number", "Hour", "When the hour starts, if given"),
}

RELIABILITY = {
    **{key: ARC_INPUTS[key] for key in ("arc_id", "name")},
    "observations": Column("number", "Observations", "The periods in which it was observed"),
    "usual_min": Column("number", "Usual time (min)", "Their median"),
    "bad_min": Column("number", "Time in a bad hour (min)", "Their 95th percentile"),
    "extra_share": Column(
        "number", "Extra time in a bad hour", "`bad_min` over `usual_min`, less 1", "share"
    ),
}

REPLAY = {
    **OBSERVED_PERIODS,
    "plan": Column("text", "Plan", "As the summary names it"),
    "cost": Column(
        "number", "Cost (vehicle-minutes)", "The plan's worst-case traffic at that period's times"
    ),
    "usual": Column("number", "Usual (vehicle-minutes)", "The same traffic at nominal times"),
    "promised": Column("number", "Promised (vehicle-minutes)", "The plan's worst case"),
}

PROBLEMS = {
    "kind": Column("text", "Kind", "What sort of problem this is"),
    "source_id": Column("text", "Source feature", "The feature, way or zone concerned"),
    "reason": Column("text", "Reason", "What was found, and what was done about it"),
}

SUMMARY = {
    "section": Column("text", "Section", "A heading, such as `Robust plan` or `Warnings`"),
    "item": Column("text", "Item", "What the row reports, with its unit"),
    "value": Column("text", "Value", "The figure or sentence, written for a person"),
}

PEAK_FLOWS = {
    "peak": DEMAND["peak"],
    "arc_id": ARC_INPUTS["arc_id"],
    **{
        key: ARC_RESULTS[key]
        for key in ARC_RESULTS
        if key.startswith(("flow_", "time_")) and key != "flow_today_vph"
    },
}

COMMODITY_TIMES = {
    **{key: DEMAND[key] for key in ("peak", "origin", "destination")},
    "arc_id": ARC_INPUTS["arc_id"],
    "time_worst_min": ARC_RESULTS["time_worst_min"],
}

PROJECTS = {
    "rank": Column("number", "Rank", "By `benefit_per_cost`; blank if projects were not valued"),
    "name": Column("text", "Project", "The candidate's name, or its streets"),
    "kind": Column(
        "text",
        "Kind",
        "`corridor`, `junction`, `minor works`, or the city's own `candidate` or `new road`",
    ),
    "length_m": Column("number", "Length (m)", "Of road, with its two directions counted once"),
    "added_lanes": Column("number", "Added lanes", "In each direction, averaged over its length"),
    "lane_km": Column("number", "Added lane-km", "In all"),
    "added_vph": Column("number", "Most added (veh/h)", "On any one of its arcs"),
    "spend": Column("number", "Cost", "Of the whole project", "money"),
    "whole_lane_cost": Column(
        "number",
        "Cost in whole lanes",
        "Were each of its arcs rounded up to whole lanes",
        "money",
        may_be_absent=True,
    ),
    "hours_saved": Column(
        "number", "Vehicle-hours saved", "Lost in the worst-case peak if it alone is dropped"
    ),
    "hours_margin": Column("number", "Margin (vehicle-hours)", "How far off an exact solve may be"),
    "is_estimate": Column(
        "flag",
        "Estimated",
        "Its savings are quick estimates, and not exact solves",
        may_be_absent=True,
    ),
    "is_essential": Column(
        "flag", "Essential", "An exact solve found that without it the trips cannot all be carried"
    ),
    "benefit_per_year": Column(
        "number",
        "Benefit a year",
        "The hours saved in a mean peak hour, in money, were every peak the worst case",
    ),
    "benefit_per_cost": Column("number", "Benefit a year per cost", "That over `spend`"),
    "hours_over_alternative": Column(
        "number",
        "Gain over the best other use of its money (vehicle-hours)",
        "For a leading candidate: the worst case of the best plan without it, less this plan's",
        may_be_absent=True,
    ),
    "alternative_is_estimate": Column(
        "flag", "That gain is estimated", "With fractions of lanes and projects", may_be_absent=True
    ),
    "guessed_share": Column(
        "number", "Share on guessed lanes", "Of its cost, from 0 to 1", may_be_absent=True
    ),
    "arc_ids": Column("text", "Arcs", "Its arcs, `;` apart"),
}

PROJECTS_AT_EQUILIBRIUM = _mark_may_be_absent(
    {
        f"equilibrium_{case}_hours": Column(
            "number",
            f"Saved at equilibrium, {words} (vehicle-hours)",
            "Lost without it when drivers choose; below 0, it harms",
        )
        for case, words in (("nominal", "nominal"), ("worst", "worst case"))
    }
)

PROJECTS_APPRAISED = _mark_may_be_absent(
    {
        "npv": Column(
            "number", "Net present value", "What drivers gain, less its cost and upkeep", "money"
        ),
        "bcr": Column("number", "Benefit ÷ cost", "Of those present values, with induced trips"),
        "bcr_fixed_trips": Column(
            "number", "Benefit ÷ cost, with no induced trips", "Were trips to stay as they are"
        ),
        "share_chosen": Column(
            "number",
            "Chosen under other assumptions",
            "With `--sensitivity`: the share of plans that build at least half of it",
            "share",
        ),
    }
)

PROGRAMME = {
    "rank": Column("number", "Number", "Those that are built come first, each by `npv`"),
    "name": PROJECTS["name"],
    "kind": Column(
        "text", "Kind", "`corridor`, `junction`, or the city's `candidate` or `new road`"
    ),
    "is_built": Column("flag", "Built", "Change it, and `evaluate` values that list"),
    "year": Column("number", "Year", "Years from now at which it is built"),
    "added_lanes": Column("number", "Added lanes", "In each direction that it widens"),
    "length_m": PROJECTS["length_m"],
    "cost": Column("number", "Cost", "With `--site-cost`, or a candidate's own", "money"),
    "hours_saved": Column(
        "number",
        "Vehicle-hours saved",
        "In a usual peak hour, with fixed trips: lost by dropping it, or gained by adding it",
    ),
    "bcr": Column("number", "Benefit ÷ cost", "In the usual case, with induced trips"),
    "bcr_low": Column("number", "Benefit ÷ cost, least", "The least of all cases"),
    "bcr_high": Column("number", "Benefit ÷ cost, most", "The most of all cases"),
    "npv": Column("number", "Net present value", "In the usual case, with induced trips", "money"),
    "reason": Column(
        "text",
        "Why it is left out",
        "`does not pay`, `no money`, `replaced by another`, `too many projects`, `forbidden`, "
        "`too risky` (it loses money in some case), `a close call` (the search ended before taking "
        "it up) or `not on the list`",
    ),
    "share_chosen": Column(
        "number",
        "Chosen under other assumptions",
        "With `--sensitivity`: the share of programmes that build at least half of it",
        "share",
    ),
    "doubts": Column("text", "Doubts", "What in the data could make it look better than it is"),
    "arc_ids": PROJECTS["arc_ids"],
}

PROJECT_FLOWS = {
    "project": Column("text", "Project", "Its name in `programme`"),
    "arc_id": ARC_INPUTS["arc_id"],
    "flow_vph": Column("number", "Its users (veh/h)", "On a usual day, with the programme built"),
}

ZONE_GAINS = _mark_may_be_absent(
    {
        "hours_saved": Column(
            "number", "Vehicle-hours saved", "What trips from here gain from the programme"
        )
    }
)

EQUILIBRIUM = {
    **{key: ARC_INPUTS[key] for key in ("arc_id", "name", "is_connector")},
    "peak": DEMAND["peak"],
    **{
        f"{kind}_{when}_{case}{unit}": Column(
            "number", f"{alias} {when}, {words}{shown}", f"{meaning}, on the roads {roads}"
        )
        for case, words in (("nominal", "nominal"), ("worst", "worst case"))
        for when, roads in (("before", "as they are"), ("after", "as planned"))
        for kind, unit, alias, shown, meaning in (
            ("flow", "_vph", "Flow", " (veh/h)", "The vehicles that get through in the hour"),
            ("vc", "", "Volume over capacity", "", "Those that arrive, over the capacity"),
            ("wait", "_min", "Wait", " (min)", "The mean wait in the queue for this arc"),
        )
    },
}

QUEUES = {
    "rank": Column("id", "Rank", "1 has the longest wait"),
    "name": Column("text", "Name", "Its street, direction and place"),
    "peak": DEMAND["peak"],
    "wait_min": Column("number", "Wait today (min)", "The mean waits of its arcs, added up"),
    "wait_after_min": Column("number", "Wait with the plan (min)", "The same, on the same arcs"),
    "passed_vph": Column("number", "Gets through (veh/h)", "Today, at its arc with most wait"),
    "guessed": Column("text", "Guessed", "There: `lanes`, only the `lane capacity`, or nothing"),
    "arc_ids": Column("text", "Arcs", "Their ids in the order of travel, with commas between"),
}

FULLNESS = {
    **{key: ARC_INPUTS[key] for key in ("arc_id", "name")},
    "full_after": Column("number", "Share of draws full, after", "With the plan built", "share"),
    "full_before": Column("number", "Share of draws full, before", "If nothing is built", "share"),
}

DRAWS = {
    "draw": Column("id", "Draw", "Counted from 1"),
    "plan": Column("text", "Plan", "As the summary names it"),
    "cost": Column("number", "Cost (vehicle-minutes)", "Travel time with penalties"),
    "unserved": Column("number", "Unserved trips", "Those that do not fit"),
    "inside_set": Column(
        "number", "Inside the set", "1 if the set has times no lower, 0 if not, blank if unknown"
    ),
}

RUNS_PROGRAMME = _mark_may_be_absent(
    {
        "programme_projects": Column("number", "Projects", "How many the run's programme builds"),
        "programme_spent": Column("number", "Cost of the programme", "With site costs", "money"),
        "programme_hours_saved": Column(
            "number", "Vehicle-hours saved", "By the programme, in a usual peak hour"
        ),
        "programme_bcr": PROGRAMME["bcr"],
        "programme_npv": PROGRAMME["npv"],
        "unfunded_name": Column(
            "text", "Best project unfunded", "Of those found to pay that the money does not reach"
        ),
        "unfunded_cost": Column("number", "Its cost", "With its site cost", "money"),
        "unfunded_npv": Column("number", "Its net present value", "Were it added", "money"),
    }
)

RUNS = {
    "run": Column("id", "Run", "Counted from 1"),
    "budget": Column("number", "Budget", "`--budget`"),
    "gamma": Column("number", "Gamma", "`--gamma`, if given"),
    "omega": Column("number", "Omega", "`--omega`, if given"),
    "demand_scale": Column("number", "Demand scale", "`--demand-scale`"),
    **RUNS_PROGRAMME,
    "gap": Column("number", "Gap", "Proven, as a share of the worst case"),
    "spent": Column("number", "Spent", "By the robust plan"),
    **{
        f"{plan}_{case}_hours": Column(
            "number", f"{name}, {words} (vehicle-hours)", "Travel time with penalties"
        )
        for plan, name in (
            ("robust", "Robust"),
            ("deterministic", "Deterministic"),
            ("do_nothing", "Do nothing"),
        )
        for case, words in (("worst", "worst case"), ("nominal", "nominal"))
    },
    "unserved_worst": Column("number", "Unserved trips", "Under the robust plan's worst case"),
    "r_wc": Column("number", "Gain of robustness", "The deterministic plan's extra worst case"),
    "r_ac": Column("number", "Price of robustness", "The robust plan's extra nominal time"),
    "status": Column("text", "Status", "As in the summary, or `infeasible`"),
}

RUN_PROGRAMMES = {
    "run": RUNS["run"],
    **{
        key: PROGRAMME[key]
        for key in (
            *("name", "kind", "added_lanes", "length_m", "cost", "hours_saved", "bcr", "npv"),
            "arc_ids",
        )
    },
}

NO_REGRET = {
    **{key: ARC_INPUTS[key] for key in ("arc_id", "name", "length_m")},
    "runs_chosen": Column("number", "Runs that widen it", "Of the sweep's robust plans"),
    "share_chosen": Column("number", "Share of runs", "Among those that build anything", "share"),
    "least_added_vph": Column("number", "Least added (veh/h)", "What all of those runs agree on"),
    "mean_added_vph": Column("number", "Mean added (veh/h)", "Over those runs"),
    "most_added_vph": Column("number", "Most added (veh/h)", "In any run"),
    "first_budget": Column("number", "Lowest budget", "At which a run widens it", "money"),
}

CANDIDATES = {
    "project": Column("text", "Project", "Rows with one name are built together or not at all"),
    "status": Column("text", "Status", "`committed`, `forbidden`, or `candidate` as if blank"),
    "cost": Column(
        "number", "Cost", "Summed over the project's rows; blank for the usual price", "money"
    ),
    "excludes": Column("text", "Excludes", "Projects that cannot be built with it, `;` apart"),
    "added_lanes": Column("number", "Added lanes", "In each direction; 1 if blank"),
    "added_vph": Column("number", "Added capacity (veh/h)", "In place of `added_lanes`"),
    "kind": Column("text", "Kind", "`widen` or `new`; told from the line if blank"),
    "both_directions": Column("text", "Both directions", "`yes` adds the opposite arcs"),
    "arc_id": Column("text", "Arcs", "The arcs, `;` apart; blank to go by the line"),
}
