"""Options for reading roads."""

from pathlib import Path
from typing import Literal, Self, get_args

from pydantic import field_validator, model_validator

from rcep_geo.options.base import Group, Parameter, option

RoadClass = Literal[
    "motorway",
    "trunk",
    "ramp",
    "primary",
    "secondary",
    "unknown",
    "tertiary",
    "unclassified",
    "residential",
    "living_street",
]
ROAD_CLASSES: tuple[str, ...] = get_args(RoadClass)
"""From the most important down. Keeping tertiary roads also keeps those of unknown class."""


def _road_field(role: str, label: str) -> Parameter:
    return Parameter(label, "field", ("NETWORK",), f"{role.upper()}_FIELD", role)


class NetworkOptions(Group):
    """Roads."""

    place: str | None = option(
        None,
        "Download this place from OpenStreetMap",
        "NAME",
        marks=("everyday",),
        label="or a place, from OpenStreetMap",
    )
    bbox: str | None = option(
        None,
        "Download this box, in degrees, from OpenStreetMap",
        "W,S,E,N",
        marks=("everyday",),
        accepts="str | Sequence[float] | None",
        parameters=(Parameter("or an extent, from OpenStreetMap", "extent", name="EXTENT"),),
    )
    layer: str | None = option(
        None,
        "The layer or sheet, in a file that has several",
        "NAME",
        marks=("everyday",),
        label="Roads: layer in the file",
    )
    crs: str | None = option(
        None,
        "The roads' coordinate system, such as EPSG:2154",
        "CRS",
        label="Roads: override the coordinate system",
    )
    encoding: str | None = option(
        None, "The files' text encoding, such as gbk", "NAME", label="Roads: text encoding"
    )
    field: dict[str, str] = option(
        {},
        "Name a field, such as lanes=NB_VOIES",
        "ROLE=FIELD",
        marks=("everyday",),
        parameters=(
            _road_field("lanes", "Lanes field, both directions"),
            _road_field("speed", "Speed field"),
            _road_field("direction", "Direction field"),
            _road_field("class", "Road class field"),
            _road_field("lanes_forward", "Roads: field of lanes along the line"),
            _road_field("lanes_backward", "Roads: field of lanes against the line"),
            _road_field("name", "Roads: street name field"),
            _road_field("id", "Roads: id field"),
            _road_field("capacity", "Roads: capacity field, one direction"),
            Parameter("Roads: other fields", of=("Role, such as bridge", "Field")),
        ),
    )
    code: dict[str, str] = option(
        {},
        "Explain a direction or class code, such as direction.2=backward",
        "ROLE.CODE=MEANING",
        accepts="Mapping[str, str | Mapping[str, str]]",
        label="Roads: codes",
        of=("Code, such as class.A", "Meaning, such as primary"),
    )
    speed_unit: Literal["kph", "mph"] | None = option(
        None, "The unit of a layer's speeds, where they state none", label="Roads: unit of speeds"
    )
    length_unit: Literal["m", "km", "ft", "mi"] | None = option(
        None,
        "The unit of GMNS or TNTP lengths; otherwise found from the map",
        label="Roads: unit of GMNS or TNTP lengths",
    )
    time_unit: Literal["min", "s", "h"] | None = option(
        None,
        "The unit of GMNS or TNTP times; otherwise minutes",
        label="Roads: unit of GMNS or TNTP times",
    )
    capacity_hours: float = option(
        1.0,
        "The hours that a layer's capacities cover",
        "H",
        gt=0,
        label="Roads: hours that capacities cover",
    )
    node_layer: Path | None = option(
        None,
        "Points that give a link layer's zones, or TNTP's coordinates",
        "FILE",
        label="Roads: a model's nodes",
        widget="layer",
    )
    last_centroid: int | None = option(
        None,
        "A link layer's nodes up to this are centroids",
        "N",
        ge=0,
        label="Roads: last node that is a centroid",
    )
    snap_m: float = option(
        0.5,
        "Join line ends within this many metres",
        "M",
        ge=0,
        le=50,
        label="Roads: join ends within these metres",
    )
    lowest_class: RoadClass | None = option(
        None,
        "Keep only roads of this class and above, such as tertiary",
        "CLASS",
        label="Roads: lowest class to keep",
    )
    no_junctions: bool = option(
        False,
        "Ignore signals, stops and turn delays; bans still hold",
        label="Roads: ignore signals, stops and turn delays",
    )
    defaults: Path | None = option(
        None,
        "Your own table of defaults by road class",
        "CSV",
        marks=("pricing",),
        label="Defaults: your own table by road class",
    )
    set_default: dict[str, float] = option(
        {},
        "Change one default, such as primary.lanes=2",
        "CLASS.COLUMN=X",
        marks=("pricing",),
        accepts="Mapping[str, float | Mapping[str, float]]",
        label="Defaults: changes",
        of=("Such as primary.lanes", "Value"),
    )
    bridge_factor: float = option(
        5.0,
        "Multiply prices on bridges and in tunnels",
        "X",
        gt=0,
        label="Prices: multiply on bridges and in tunnels by",
    )
    price_factor: float = option(
        1.0,
        "Multiply the prices of the defaults table",
        "X",
        gt=0,
        marks=("pricing",),
        label="Prices: multiply the defaults by",
    )
    currency: str | None = option(
        None,
        "The label of prices and budget, such as EUR",
        "LABEL",
        marks=("pricing",),
        label="Prices: currency, such as EUR",
    )
    overpass_url: str | None = option(
        None, "The Overpass server for downloads", "URL", label="Downloads: Overpass server"
    )
    nominatim_url: str | None = option(
        None, "The Nominatim server that finds places", "URL", label="Downloads: Nominatim server"
    )
    cache_dir: Path | None = option(
        None, "Where downloads are kept", "FOLDER", label="Downloads: cache folder"
    )

    @field_validator("bbox", mode="before")
    @classmethod
    def _box_as_text(cls, value: object) -> str | None:
        if value is None:
            return None
        parts = value.split(",") if isinstance(value, str) else value
        try:
            west, south, east, north = map(float, parts)  # type: ignore[call-overload]
        except (TypeError, ValueError):
            raise ValueError("give four numbers: west,south,east,north") from None
        if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
            raise ValueError("give degrees of longitude and latitude as west,south,east,north")
        return f"{west},{south},{east},{north}"

    @field_validator("code", "set_default", mode="before")
    @classmethod
    def _dotted_keys(cls, value: object) -> object:
        """Accept TOML's reading of `primary.lanes = 2`, which is a table in a table."""
        if not isinstance(value, dict):
            return value
        flat = {}
        for key, inner in value.items():
            if isinstance(inner, dict):
                flat.update({f"{key}.{name}": cell for name, cell in inner.items()})
            else:
                flat[key] = inner
        return flat

    @field_validator("overpass_url", "nominatim_url")
    @classmethod
    def _web_address(cls, value: str | None) -> str | None:
        if value is not None and not value.startswith(("http://", "https://")):
            raise ValueError("give an address that starts with https:// or http://")
        return value

    @model_validator(mode="after")
    def _one_area(self) -> Self:
        if self.place is not None and self.bbox is not None:
            raise ValueError("Give --place or --bbox, not both")
        return self
