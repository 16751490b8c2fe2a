"""Which features are roads for cars, and of which class."""

from __future__ import annotations

import pandas as pd

from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.network.attributes.cells import NO, Cells
from rcep_geo.network.attributes.fields import FERRY_ROUTES, by_value
from rcep_geo.options.network import ROAD_CLASSES

UNLISTED = "unlisted"
"""The class for an unknown code. Such a road is kept closed, so that its length can be reported."""
_ORDER = ("connector", "ferry", *ROAD_CLASSES, UNLISTED, "none")


def read_classes(cells: Cells, access: pd.DataFrame) -> pd.Series:
    """Give each feature its road class, or None if it is left out."""
    classes = _decode(cells, access)
    barred = (access == "barred").all(axis=1)
    keep = (classes != "none") & ~barred & (cells["area"] != "yes")
    if not keep.all():
        kinds = cells.first(("class", "route")).replace("", "no class")
        kinds = listing(kinds.where(classes == "none", "no access")[~keep].value_counts().index, 4)
        cells.notes.assume(f"Not roads for cars: {counted((~keep).sum(), 'feature')} ({kinds}).")
    unlisted = keep & (classes == UNLISTED)
    keep &= ~unlisted
    if len(strange := cells["class"][unlisted]):
        cells.notes.warn(
            f"Left out for an unknown class: {cells.count(unlisted)} "
            f"({listing(strange.unique())}). Admit each like "
            f"--code 'class.{strange.iloc[0]}=tertiary', or confirm with =none."
        )
    if least := cells.options.lowest_class:
        minor = keep & ~classes.isin(_ORDER[: _ORDER.index(least) + 1])
        cells.notes.assume(f"Left out as below {least}: {counted(minor.sum(), 'feature')}.")
        keep &= ~minor
    if not keep.any():
        of_class = f" of class {least} or above" if least else ""
        raise InputError(
            f"{cells.where} has no roads for cars{of_class}. "
            "Check the area and --lowest-class, or make a class count as a road, like "
            "--code class.service=residential."
        )
    if (local := keep & (access == "local").any(axis=1)).any():
        cells.notes.assume(
            f"Open to through traffic, though signed for local access only: {cells.count(local)}."
        )
    return classes.where(keep | unlisted, None)


def _decode(cells: Cells, access: pd.DataFrame) -> pd.Series:
    codes = cells.schema.class_codes | cells.codes("class")
    listed_only = cells.schema.only_listed_classes
    text = cells["class"]

    def lowest(cell: str) -> str:
        other = (UNLISTED if cell else "none") if listed_only else "unknown"
        return max((codes.get(part.strip(), other) for part in cell.split(";")), key=_ORDER.index)

    classes = by_value(text, lambda cell: codes.get(cell) or lowest(cell))
    named = cells["name"].str.contains("centroid conn") | text.str.contains("centroid")
    classes = classes.mask(~cells["connector"].isin(NO) | named, "connector")
    if not listed_only and len(strange := text[~text.isin([*codes, ""]) & (classes == "unknown")]):
        cells.notes.warn(
            f"Unknown class on {counted(len(strange), 'road')}: {listing(strange.unique())}. "
            f"Explain each like --code 'class.{strange.iloc[0]}=primary'."
        )
    # Most ferries are for people on foot, so one must say that it takes cars or links two roads.
    takes_cars = access.isin(("open", "local")).any(axis=1) | cells["ferry"].isin(ROAD_CLASSES)
    ferry = takes_cars.map({True: codes.get("ferry", "ferry"), False: "none"})
    return classes.mask(cells["route"].isin(FERRY_ROUTES), ferry)
