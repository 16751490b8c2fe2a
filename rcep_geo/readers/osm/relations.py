"""The turn restrictions of an OpenStreetMap file and their ways, each in its latest version."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, NamedTuple, TypeVar

Tags = dict[str, str]
_Copy = TypeVar("_Copy")


class Relation(NamedTuple):
    """A relation whose `type` is some kind of restriction."""

    id: int
    tags: Tags
    members: list[tuple[str, str, int]]
    """The role, the kind (`n`, `w` or `r`) and the id of each."""

    def list_members(self, role: str | None, kind: str) -> list[int]:
        """Return the ids of the members of one kind, in one role or in any."""
        ids = (id_ for part, type_, id_ in self.members if type_ == kind and role in (None, part))
        return list(dict.fromkeys(ids))


class Member(NamedTuple):
    """A way that a restriction names, which need not be a road."""

    tags: Tags
    nodes: list[int]


class Relations(NamedTuple):
    """The restrictions, and by id those of their ways that the file has."""

    relations: list[Relation]
    ways: dict[int, Member]


def copy_tags(tags: Any) -> Tags:
    """Copy an element's tags.

    It stops at the last one: osmium ends a loop with a C++ exception, which costs more than a copy.
    """
    return dict(islice(tags, len(tags)))


def read_relations(file: Any, deleted: dict[str, set[int]]) -> Relations:
    """Read an opened file's turn restrictions and their ways, except the `deleted` ids."""
    import osmium

    found = _keep_latest(osmium.FileProcessor(file, osmium.osm.RELATION), _copy_relation)
    relations = [found[id_] for id_ in sorted(found.keys() - deleted["relation"])]
    wanted = {way for ban in relations for way in ban.list_members(None, "w")} - deleted["way"]
    if not wanted:
        return Relations(relations, {})
    ways = osmium.FileProcessor(file, osmium.osm.WAY)
    return Relations(relations, _keep_latest((w for w in ways if w.id in wanted), _copy_way))


def _keep_latest(elements: Iterable[Any], copy: Callable[[Any], _Copy | None]) -> dict[int, _Copy]:
    versions: dict[int, int] = {}
    found: dict[int, _Copy | None] = {}
    for element in elements:
        known = versions.get(element.id, -1)
        is_bare = not len(element.tags) and not element.deleted
        if element.version > known or (element.version == known and not is_bare):
            versions[element.id] = element.version
            found[element.id] = None if element.deleted else copy(element)
    return {id_: latest for id_, latest in found.items() if latest is not None}


def _copy_relation(relation: Any) -> Relation | None:
    if not relation.tags.get("type", "").startswith("restriction"):
        return None
    listed = islice(relation.members, len(relation.members))
    members = [(member.role, member.type, member.ref) for member in listed]
    return Relation(relation.id, copy_tags(relation.tags), members)


def _copy_way(way: Any) -> Member | None:
    nodes = [node.ref for node in way.nodes]
    return Member(copy_tags(way.tags), nodes) if nodes else None
