"""Options for zones and trips."""

from pathlib import Path
from typing import Any, Literal

from pydantic import field_validator

from rcep_geo.options.base import Group, Parameter, option


class DemandOptions(Group):
    """Zones and trips."""

    demand: list[Path] = option(
        [],
        "Trips in the peak hour; estimated if not given",
        "FILE",
        marks=("everyday",),
        accepts="FilePath | Sequence[FilePath]",
        parameters=(
            Parameter("Trips in the peak hour", "table", ("any",)),
            Parameter("Trip files, one a peak: OMX, TNTP, xlsx, CSV", name="DEMAND_FILES"),
        ),
        label_in={"evaluate": "Other trips in the peak hour (else the plan's)"},
    )
    zones: Path | None = option(
        None,
        "Polygons or points that the trips refer to, or with population and jobs",
        "FILE",
        marks=("everyday", "takes_table"),
        label="Zones",
    )
    demand_scale: float = option(
        1.0,
        "Multiply all trips",
        "X",
        gt=0,
        marks=("axis", "everyday"),
        label="Trips: multiply all by",
        label_in={"sweep": "Multiples of all trips, such as 1, 1.2"},
    )
    demand_band: float = option(
        0.2,
        "The share of extra trips in the worst case, where the table gives none",
        "X",
        marks=("everyday",),
        ge=0,
        label="Share of extra trips",
        label_in={"evaluate": "Share of extra trips (else the plan's)"},
    )
    max_zones: int = option(
        200,
        "Aggregate to this many zones when trips are estimated",
        "N",
        ge=2,
        marks=("estimates_trips",),
        label="Estimated trips: most zones",
    )
    through_zones: bool = option(
        False,
        "Let routes cross zone centroids",
        marks=("inherited",),
        label="Zones: let routes cross centroids",
    )

    origin_field: str | None = option(
        None,
        "The trip table's origin column",
        "NAME",
        needs=("demand",),
        label="Trips: origin field",
        widget="field",
        of=("DEMAND",),
    )
    destination_field: str | None = option(
        None,
        "The trip table's destination column",
        "NAME",
        needs=("demand",),
        label="Trips: destination field",
        widget="field",
        of=("DEMAND",),
    )
    trips_field: list[str] = option(
        [],
        "The column or matrix of trips; repeat it to sum",
        "NAME",
        needs=("demand",),
        accepts="str | Sequence[str]",
        parameters=(
            Parameter("Trips: fields to sum", "fields", ("DEMAND",)),
            Parameter("Trip files: matrices or columns, as SOV;HOV", name="MATRICES"),
        ),
    )
    demand_sheet: str | None = option(
        None,
        "The trips' sheet, in a workbook with several",
        "NAME",
        needs=("demand",),
        label="Trip files: sheet",
    )
    demand_lookup: str | None = option(
        None,
        "The OMX lookup of zone ids, or none",
        "NAME",
        needs=("demand",),
        label="Trip files: OMX lookup of zone ids",
    )
    demand_ids: Literal["zones", "nodes"] | None = option(
        None,
        "What the trips' ids name, where they match both",
        "KIND",
        label="Trips: what their ids name",
    )
    demand_encoding: str | None = option(
        None,
        "The trip table's text encoding",
        "NAME",
        needs=("demand",),
        label="Trip files: text encoding",
    )

    zone_id_field: str | None = option(
        None,
        "The zones' id field",
        "NAME",
        needs=("zones",),
        label="Zones: id field",
        widget="field",
        of=("ZONES",),
    )
    population_field: str | None = option(
        None,
        "The zones' population field",
        "NAME",
        needs=("zones",),
        label="Zones: population field",
        widget="field",
        of=("ZONES",),
    )
    jobs_field: str | None = option(
        None,
        "The zones' jobs field",
        "NAME",
        needs=("zones",),
        label="Zones: jobs field",
        widget="field",
        of=("ZONES",),
    )
    zones_layer: str | None = option(
        None,
        "The zones' layer or sheet, if there are several",
        "NAME",
        needs=("zones",),
        label="Zones: layer or sheet of a study's zone file",
    )
    zones_crs: str | None = option(
        None,
        "The zones' coordinate system",
        "CRS",
        needs=("zones",),
        label="Zones: override the coordinate system",
    )
    zones_encoding: str | None = option(
        None,
        "The zone file's text encoding",
        "NAME",
        needs=("zones",),
        label="Zones: text encoding",
    )

    connectors: int | None = option(
        None,
        "Most connectors a zone; otherwise 4, or more if its streets need it",
        "N",
        ge=1,
        label="Zones: most connectors each",
    )
    connector_speed_kph: float = option(
        25.0, "Speed on connectors", "KPH", gt=0, label="Zones: km/h on connectors"
    )
    far_zone_m: float = option(
        2000.0,
        "Report zones this far from any street",
        "M",
        gt=0,
        label="Zones: report beyond these metres from a road",
    )

    gateways: Literal["none"] | Path | None = option(
        None,
        "Where traffic crosses the map's edge, and how much; otherwise detected",
        "FILE|none",
        marks=("estimates_trips", "takes_table"),
        accepts="FilePath | pd.DataFrame | None",
        widget="layer",
        of=("any",),
        label="Gateways: volumes at the map's edge (else detected)",
    )
    peak_share: float = option(
        0.09, "The peak hour's share of a day's traffic", gt=0, le=1, marks=("inherited",)
    )
    trips_per_resident: float | None = option(
        None,
        "Gravity: car trips in the peak hour; otherwise by the city's supply of main roads",
        "X",
        gt=0,
        marks=("estimates_trips",),
        label="Estimated trips: per resident (else by the supply of main roads)",
    )
    deterrence: float | None = option(
        None,
        "Gravity: one purpose, whose trips fall as exp(−X × minutes); otherwise three",
        "X",
        ge=0,
        marks=("estimates_trips",),
        label="Estimated trips: decay per minute (else by purpose)",
    )
    sketch_zones: int = option(
        100,
        "Sketch: about this many grid zones",
        "N",
        ge=2,
        marks=("estimates_trips",),
        label="Without zones: grid cells",
    )
    sketch_trips_per_km: float = option(
        30.0,
        "Sketch: trips per km of local street",
        "X",
        gt=0,
        marks=("estimates_trips",),
        label="Without zones: trips per km of street",
    )
    total_trips: float | None = option(
        None,
        "Gravity or sketch: trips in all, in place of a rate",
        "N",
        gt=0,
        marks=("estimates_trips",),
        label="Estimated trips: total, in place of a rate",
    )

    @field_validator("demand", "trips_field", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | Path) else value
