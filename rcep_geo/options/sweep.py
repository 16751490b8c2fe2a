"""The lists of values that a sweep takes."""

import re
from collections.abc import Mapping
from typing import Any

from rcep_geo.errors import InputError
from rcep_geo.options import marked
from rcep_geo.options.base import flag_of

AXES = marked("axis")[::-1]
"""The options for which a sweep takes lists of values. The last one varies fastest."""


def axis_values(name: str, value: Any) -> list[Any]:
    """Return the values of one option in a sweep, from text such as '0,10M,40M' or a list."""
    if isinstance(value, str):
        if re.search(r",\s*0\d", value):
            raise InputError(
                f"{flag_of(name)} {value}: in a sweep, commas part the values. Write "
                "each with none, such as 0,500k,1.5M."
            )
        return [part.strip() for part in value.split(",")]
    if isinstance(value, Mapping) or not hasattr(value, "__iter__"):
        return [value]
    return [item.item() if hasattr(item, "item") else item for item in value]
