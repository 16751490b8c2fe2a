"""What the words of a GMNS link table mean: facility types, allowed uses and directions."""

from __future__ import annotations

import re

import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import FLAGS, name_rows, reject_rows
from rcep_geo.readers.gmns.folder import Folder, column
from rcep_geo.readers.model_links import CLASS_MEANINGS, ENDS

ROLES = {"class": (*CLASS_MEANINGS, "none"), "use": ("car", "none")}
"""For each role of `--code` in GMNS, the meanings that a code may be given."""

_CLASSES = {
    "connector": r"centroid|(zone|taz|external|station|virtual).*connect|^connectors?$",
    "none": r"^(?!.*(arterial|collector|freeway)).*(foot|cycle|bike|sidewalk|crosswalk|pedestrian"
    r"|\b(path|steps|rail(way)?|aeroway|walk(way|ing)?|busway|tram(way)?|subway)\b)"
    r"|^(transit|bus)( ?(only|link|lane|access|connector))*$",
    "ramp": r"ramp|(motorway|trunk) link",
    "motorway": r"motorway|freeway|interstate",
    "trunk": r"trunk|expressway",
    "secondary": r"secondary|minor arterial",
    "primary": r"primary|arterial|highway",
    "tertiary": r"tertiary|collector",
    "living_street": r"living street",
    "unclassified": r"unclassified|service|track",
    "residential": r"residential|local",
    "unknown": r"unknown|^$",
}
"""The first pattern found in a facility type gives its class."""
_CAR = re.compile(
    r"all|auto(mobile)?s?|cars?|sov|drive|(motor_?)?vehicles?|motorcar|[pbtw]*c[pbtw]*"
)
_NO_CAR = re.compile(
    r"none|walk|foot|ped(estrian)?s?|bike|bicycle|bus|transit|trucks?|rail(way)?|tram|aeroway"
    r"|taxi|parking|hov.*|[pbtw]{1,4}"
)
"""Single letters are car, pedestrian, bicycle, transit and walk, and may be run together."""


def road_classes(types: pd.Series, codes: dict[str, str]) -> pd.Series:
    """Give each link its class, `connector` or `none`; NaN if its type is not understood."""

    def meaning(text: str) -> str | None:
        words = re.sub(r"[\W_]+", " ", text.lower())
        found = (name for name, pattern in _CLASSES.items() if re.search(pattern, words))
        return codes.get(f"class.{text.lower()}") or next(found, None)

    return types.map({text: meaning(text) for text in types.unique()}).astype(object)


def tell_of_classes(types: pd.Series, classes: pd.Series, notes: Notes) -> None:
    """Say how the types were read, and warn of those that were not."""
    read = dict(zip(types[classes.notna()], classes.dropna(), strict=True))
    if pairs := [f"{text}={name}" for text, name in sorted(read.items()) if text not in ("", name)]:
        notes.assume(f"Road classes from {types.name}: {listing(pairs, 20)}.")
    if len(strange := types[classes.isna()]):
        notes.warn(
            f"Unknown {types.name} on {counted(len(strange), 'link')}: "
            f"{listing(strange.unique())}. Give each a class, as in "
            f"--code class.{strange.iloc[0]}=primary."
        )


def open_to_cars(uses: pd.Series, folder: Folder, codes: dict[str, str], where: str) -> pd.Series:
    """Tell which links cars may use. A blank allows all."""
    table, groups = folder.read("use_group"), {}
    if table is not None:
        groups = dict(
            zip(column(table, "use_group").str.lower(), column(table, "uses"), strict=True)
        )

    def words(text: str, within: frozenset[str] = frozenset()) -> set[str]:
        found: set[str] = set()
        for word in set(re.findall(r"[\w+-]+", text.lower())) - within:
            is_group = word in groups and f"use.{word}" not in codes
            found |= words(groups[word], within | {word}) or {word} if is_group else {word}
        return found

    def allows(text: str) -> bool:
        meanings = {word: codes.get(f"use.{word}") or _use(word) for word in sorted(words(text))}
        if not meanings or "car" in meanings.values():
            return True
        if unknown := [word for word, meaning in meanings.items() if meaning is None]:
            raise InputError(
                f"{where}, row {(uses == text).idxmax()}: the allowed use '{unknown[0]}' is not "
                f"known. Give --code use.{unknown[0]}=car, or =none if cars may not use it."
            )
        return False

    return uses.map({text: allows(text) for text in uses.unique()}).astype(bool)


def _use(word: str) -> str | None:
    return "car" if _CAR.fullmatch(word) else "none" if _NO_CAR.fullmatch(word) else None


def flags(cells: pd.Series, where: str, *, blank: bool) -> pd.Series:
    """Read a column of true and false."""
    values = cells.str.lower().map(FLAGS | {"": blank})
    fault = f"{cells.name} is not true or false. Write one, or 1 or 0."
    reject_rows(values.isna(), where, name_rows(cells), fault)
    return values.astype(bool)


def two_way(links: pd.DataFrame, directed: pd.Series, notes: Notes) -> pd.Series:
    """Mark the undirected links, unless the table has a row for each direction all the same."""
    reverse = pd.MultiIndex.from_frame(links[ENDS[::-1]])
    twinned = reverse.isin(pd.MultiIndex.from_frame(links[ENDS]))
    if (twinned & ~directed).sum() > (~directed).sum() / 2:
        notes.warn(
            f"{counted((~directed).sum(), 'link')} are marked undirected, but most have a row for "
            "the reverse too, so each row is read as one direction."
        )
        return pd.Series(False, index=links.index)
    both = ~directed & ~twinned
    if both.any():
        notes.assume(
            f"Made two arcs of {counted(both.sum(), 'undirected link')}, each with all its lanes."
        )
    return both
