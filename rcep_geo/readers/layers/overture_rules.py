"""What Overture's scoped rules say about a car at one place along a segment."""

from __future__ import annotations

from typing import Any

from rcep_geo.network.attributes.fields import as_text

Rule = dict[str, Any]
Rules = dict[str, list[Rule]]

RULE_FIELDS = ("access_restrictions", "speed_limits", "road_flags", "level_rules", "subclass_rules")
_HEADINGS = ("forward", "backward")
_DIRECTIONS = {
    (True, True): "both",
    (True, False): "forward",
    (False, True): "backward",
    (False, False): "closed",
}
_CAR_MODES = {"vehicle", "motor_vehicle", "car"}
_PUBLIC_PURPOSES = {"at_destination", "as_customer"}


def list_limits(rules: Rules) -> list[float]:
    """List the shares of the segment at which some rule starts or ends."""
    return [at for name in RULE_FIELDS for rule in rules[name] for at in _listed(rule, "between")]


def has_timed_rule(rules: Rules) -> bool:
    """Tell whether a car's access or speed depends on the time."""
    scopes = map(_scope, rules["access_restrictions"] + rules["speed_limits"])
    return any(scope.get("during") and _fits_car(scope) for scope in scopes)


def apply_rules(segment: dict[str, Any], rules: Rules, share: float) -> dict[str, Any]:
    """Return the plain fields of the stretch that lies this far along the segment."""
    here = {
        name: [rule for rule in rules[name] if _holds_always(rule, share)] for name in RULE_FIELDS
    }
    flags = {flag for rule in here["road_flags"] for flag in _listed(rule, "values")}
    subclasses = {as_text(segment.get("subclass")), *(r["value"] for r in here["subclass_rules"])}
    kind, subtype = as_text(segment["class"]) or "unknown", as_text(segment.get("subtype"))
    if subtype in ("rail", "water"):
        kind = subtype
    elif flags & {"is_under_construction", "is_abandoned"}:
        kind = "construction"
    elif kind in ("motorway", "trunk") and ("link" in subclasses or "is_link" in flags):
        kind += "_link"
    forward, backward = (_is_open(here["access_restrictions"], way) for way in _HEADINGS)
    return {
        "class": kind,
        "access_restrictions": _DIRECTIONS[forward, backward],
        **{f"speed_limits_{way}": _find_speed(here["speed_limits"], way) for way in _HEADINGS},
        "is_bridge": "is_bridge" in flags,
        "is_tunnel": "is_tunnel" in flags,
        "level_rules": here["level_rules"][-1]["value"] if here["level_rules"] else 0,
    }


def _listed(rule: Rule, key: str) -> list[Any]:
    """Return a list, which Parquet gives as an array, or as None where JSON has no such key."""
    value = rule.get(key)
    return [] if value is None else [value] if isinstance(value, str) else list(value)


def _scope(rule: Rule) -> Rule:
    return rule.get("when") or {}


def _holds_always(rule: Rule, share: float) -> bool:
    start, stop = _listed(rule, "between") or (0, 1)
    scope = _scope(rule)
    return bool(start <= share <= stop and _fits_car(scope) and not scope.get("during"))


def _fits_car(scope: Rule) -> bool:
    """Tell whether a scope takes in cars, which lie below every limit of weight or size."""
    modes = _listed(scope, "mode")
    is_small = all(limit["comparison"].startswith("less") for limit in _listed(scope, "vehicle"))
    return is_small and (not modes or not _CAR_MODES.isdisjoint(modes))


def _is_for_some(rule: Rule) -> bool:
    """Tell whether a rule is only for certain people or purposes."""
    return bool(_listed(_scope(rule), "using") or _listed(_scope(rule), "recognized"))


def _is_open(rules: list[Rule], heading: str) -> bool:
    """Apply the last rule for this heading, or else the last for both.

    A general permission so never undoes a one-way rule. A permission for a few, such as the
    owners, is how Overture writes a private road: it bars the rest, unless they have their own.
    """
    is_open = True
    for scope in (None, heading):
        own = [rule for rule in rules if _scope(rule).get("heading") == scope]
        public = [
            rule
            for rule in own
            if not _is_for_some(rule)
            or (rule["access_type"] != "denied" and _admits_visitors(rule))
        ]
        if public:
            is_open = public[-1]["access_type"] != "denied"
        elif any(rule["access_type"] != "denied" for rule in own):
            is_open = False
    return is_open


def _admits_visitors(rule: Rule) -> bool:
    return not _PUBLIC_PURPOSES.isdisjoint(_listed(_scope(rule), "using"))


def _find_speed(rules: list[Rule], heading: str) -> str:
    limits = [
        rule["max_speed"]
        for rule in rules
        if rule.get("max_speed")
        and _scope(rule).get("heading") in (None, heading)
        and not _is_for_some(rule)
    ]
    return f"{limits[-1]['value']} {limits[-1].get('unit') or 'km/h'}" if limits else ""
