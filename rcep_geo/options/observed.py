"""Options for learning the bands and Γ from observed speeds or times."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

from pydantic import field_validator

from rcep_geo.options.base import Group, option

USUAL_CONFIDENCE = 0.9
_SPAN = re.compile(r"(\d{1,2})(?:\s*-\s*(\d{1,2}))?")


class ObservedOptions(Group):
    """Observed speeds and times."""

    observed: Path | None = option(
        None,
        "Speeds or times by road and day, to learn how slow each road gets; evaluate replays them",
        marks=("everyday", "takes_table"),
        label="Observed speeds or times, by road and day",
        label_in={"evaluate": "Observed speeds or times to replay on the plan"},
    )
    observed_hours: str | None = option(
        None,
        "The peak's hours, each by its start: 17, 7,8 or 16-18; otherwise detected",
        "HOURS",
        needs=("observed",),
        accepts="str | int | Sequence[int] | None",
        label="Observed: hours of the peak, such as 16-18",
    )
    observed_unit: Literal["min", "s", "kph", "mph"] | None = option(
        None,
        "The observations' unit, where no column's name gives it",
        needs=("observed",),
        label="Observed: unit, if no field's name gives it",
    )
    confidence: float | None = option(
        None,
        "With --observed, choose Γ so that this share of days is no worse than promised; "
        f"{USUAL_CONFIDENCE} unless a set is named",
        "P",
        marks=("inherited",),
        label=f"Observed: share of days on which the promise is to hold (else {USUAL_CONFIDENCE})",
    )

    @field_validator("observed_hours", mode="before")
    @classmethod
    def _as_hours(cls, value: Any) -> Any:
        if value is None:
            return None
        is_list = isinstance(value, Iterable) and not isinstance(value, str)
        text = ",".join(map(str, value)) if is_list else str(value)
        list_hours(text)
        return text

    @field_validator("confidence")
    @classmethod
    def _as_share(cls, value: float | None) -> float | None:
        if value is not None and not 0 < value < 1:
            raise ValueError("give a share above 0 and below 1, such as 0.9 for nine days in ten")
        return value


def list_hours(text: str) -> list[int]:
    """Spell out hours such as '7, 16-18'. A span includes the hour that starts at its end."""
    hours: list[int] = []
    for part in text.split(","):
        span = _SPAN.fullmatch(part.strip())
        if not span or not int(span[1]) <= int(span[2] or span[1]) <= 24:
            raise ValueError("give hours by their start, from 0 to 23, such as 17, 7,8 or 16-18")
        hours += range(int(span[1]), int(span[2] or span[1]) + 1)
    return sorted(set(hours))
