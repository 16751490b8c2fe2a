"""Read Overture's attributes for a car: each is a list of entries, scoped by place and vehicle."""

from __future__ import annotations

from typing import Any

from rcep_geo.network.attributes.fields import as_text

Entry = dict[str, Any]
Attributes = dict[str, list[Entry]]

RULES = ("access_restrictions", "speed_limits", "road_flags", "level_rules", "subclass_rules")
SCOPED = (*RULES, "routes")
HEADINGS = ("forward", "backward")
_DIRECTIONS = {
    (True, True): "both",
    (True, False): "forward",
    (False, True): "backward",
    (False, False): "closed",
}
_CAR_MODES = {"vehicle", "motor_vehicle", "car"}
_PUBLIC_PURPOSES = {"at_destination", "as_customer"}


def list_limits(scoped: Attributes) -> list[float]:
    """List the shares of the segment at which some entry starts or ends."""
    return [at for name in SCOPED for entry in scoped[name] for at in _listed(entry, "between")]


def depends_on_time(scoped: Attributes) -> bool:
    """Tell whether a car's access or speed depends on the time."""
    scopes = map(read_scope, scoped["access_restrictions"] + scoped["speed_limits"])
    return any(scope.get("during") and _fits_car(scope) for scope in scopes)


def read_fields_at(segment: dict[str, Any], scoped: Attributes, share: float) -> dict[str, Any]:
    """Return the plain fields of the stretch that lies this far along the segment."""
    here = {
        name: [entry for entry in scoped[name] if _holds_always(entry, share)] for name in SCOPED
    }
    flags = {flag for entry in here["road_flags"] for flag in _listed(entry, "values")}
    subclasses = {as_text(segment.get("subclass")), *(r["value"] for r in here["subclass_rules"])}
    kind, subtype = as_text(segment["class"]) or "unknown", as_text(segment.get("subtype"))
    if subtype in ("rail", "water"):
        kind = subtype
    elif flags & {"is_under_construction", "is_abandoned"}:
        kind = "construction"
    elif kind in ("motorway", "trunk") and ("link" in subclasses or "is_link" in flags):
        kind += "_link"
    forward, backward = (_is_open(here["access_restrictions"], way) for way in HEADINGS)
    return {
        "class": kind,
        "access_restrictions": _DIRECTIONS[forward, backward],
        **{f"speed_limits_{way}": _find_speed(here["speed_limits"], way) for way in HEADINGS},
        "routes": ";".join(dict.fromkeys(filter(None, map(_name_route, here["routes"])))),
        "is_bridge": "is_bridge" in flags,
        "is_tunnel": "is_tunnel" in flags,
        "level_rules": here["level_rules"][-1]["value"] if here["level_rules"] else 0,
    }


def binds_all_cars(entry: Entry) -> bool:
    """Tell whether an entry holds for every car, whoever drives it and why."""
    return _fits_car(read_scope(entry)) and not _is_for_some(entry)


def read_range(entry: Entry) -> tuple[float, float]:
    """Return the shares of the segment between which an entry holds."""
    start, stop = _listed(entry, "between") or (0, 1)
    return start, stop


def _name_route(route: Entry) -> str:
    """Return a road's number. A bare one gets its network's letters: 36 in US:I is I 36."""
    ref, (_, *network) = as_text(route.get("ref")), as_text(route.get("network")).split(":")
    has_letters = bool(network) and network[0].isupper()
    return " ".join([*network, ref]) if ref[:1].isdigit() and has_letters else ref


def _listed(entry: Entry, key: str) -> list[Any]:
    """Return a list, which Parquet gives as an array, or as None where JSON has no such key."""
    value = entry.get(key)
    return [] if value is None else [value] if isinstance(value, str) else list(value)


def read_scope(entry: Entry) -> Entry:
    """Return the conditions under which an entry holds: heading, time, vehicle and purpose."""
    return entry.get("when") or {}


def _holds_always(entry: Entry, share: float) -> bool:
    start, stop = read_range(entry)
    scope = read_scope(entry)
    return bool(start <= share <= stop and _fits_car(scope) and not scope.get("during"))


def _fits_car(scope: Entry) -> bool:
    """Tell whether a scope takes in cars, which lie below every limit of weight or size."""
    modes = _listed(scope, "mode")
    is_small = all(limit["comparison"].startswith("less") for limit in _listed(scope, "vehicle"))
    return is_small and (not modes or not _CAR_MODES.isdisjoint(modes))


def _is_for_some(entry: Entry) -> bool:
    """Tell whether an entry is only for certain people or purposes."""
    return bool(_listed(read_scope(entry), "using") or _listed(read_scope(entry), "recognized"))


def _is_open(entries: list[Entry], heading: str) -> bool:
    """Tell whether cars may pass, by the last entry for this heading, or else for both.

    So a general permission never undoes a one-way ban. Overture writes a private road as a
    permission for a few, such as the owners: that bars the public, unless an entry admits them.
    """
    is_open = True
    for scope in (None, heading):
        applying = [entry for entry in entries if read_scope(entry).get("heading") == scope]
        public = [
            entry
            for entry in applying
            if not _is_for_some(entry)
            or (entry["access_type"] != "denied" and _admits_visitors(entry))
        ]
        if public:
            is_open = public[-1]["access_type"] != "denied"
        elif any(entry["access_type"] != "denied" for entry in applying):
            is_open = False
    return is_open


def _admits_visitors(entry: Entry) -> bool:
    return not _PUBLIC_PURPOSES.isdisjoint(_listed(read_scope(entry), "using"))


def _find_speed(entries: list[Entry], heading: str) -> str:
    limits = [
        entry["max_speed"]
        for entry in entries
        if entry.get("max_speed")
        and read_scope(entry).get("heading") in (None, heading)
        and not _is_for_some(entry)
    ]
    return f"{limits[-1]['value']} {limits[-1].get('unit') or 'km/h'}" if limits else ""
