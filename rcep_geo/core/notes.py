"""What was assumed, doubted, repaired or dropped on the way from files to a plan.

A note is data: a code, a scope and values. Later steps pick notes by those, never by their words,
which are chosen last and for the caller: a flag on the command line is a keyword in Python.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from rcep_geo.core.wording import REMARK, word

log = logging.getLogger("rcep_geo")

SPELLING: ContextVar[Callable[[str], str]] = ContextVar("spelling", default=str)
"""Rewrites the flags in a sentence as the caller spells them."""

Level = Literal["warning", "assumption"]
Scope = Literal[
    "input",
    "zones",
    "estimate",
    "trips",
    "count_file",
    "counts",
    "observed",
    "replay",
    "candidates",
    "protected",
    "model",
    "breach",
    "analysis",
]
"""What a note is about. When that is replaced, as trips are by others, its notes go with it.

`input` is whatever was read, `zones` how they join the streets, `estimate` how trips were made up,
`count_file` how counts were read, `counts` how the traffic agrees with them, `observed` what
was learned from observed times, `replay` how days that are only replayed were read, and `breach`
how an evaluated plan breaks the budget or a rule.
"""


class Note(NamedTuple):
    """One warning or assumption."""

    level: Level
    scope: Scope
    code: str
    """A key of `wording.SENTENCES`, or any other name if the only value is the `text` itself."""
    values: dict[str, Any]
    """Plain data, as it is stored in JSON."""

    @property
    def text(self) -> str:
        """The sentence, with options written as flags."""
        return word(REMARK if set(self.values) == {"text"} else self.code, self.values)


class DataProblem(NamedTuple):
    """One row of the `problems` layer."""

    kind: str
    """A key of `schema.PROBLEM_KINDS`."""
    source_id: str | None
    reason: str
    place: Any
    """A Shapely point in the network's CRS, or None."""


@dataclass
class Notes:
    """Everything that the user must be told, gathered as the work goes on."""

    entries: list[Note] = field(default_factory=list)
    problems: list[DataProblem] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)
    """Every file that was read, so that none is ever written over."""
    spell: Callable[[str], str] = field(default_factory=SPELLING.get, repr=False, compare=False)

    @property
    def warnings(self) -> list[str]:
        """The warnings, in words."""
        return self.word(note for note in self.entries if note.level == "warning")

    @property
    def assumptions(self) -> list[str]:
        """What was detected or taken from the defaults, in words."""
        return self.word(note for note in self.entries if note.level == "assumption")

    def word(self, notes: Iterable[Note]) -> list[str]:
        """Put notes into sentences for the caller, each once."""
        return list(dict.fromkeys(self.spell(note.text) for note in notes))

    def add(self, note: Note) -> None:
        """Record a note, and log it if it is a new warning."""
        if note not in self.entries:
            self.entries.append(note)
            if note.level == "warning":
                log.warning(self.spell(note.text))

    def warn(self, message: str, scope: Scope = "input", *, code: str = REMARK) -> None:
        """Record a warning as plain text. Warn once for each kind of fault, with a count."""
        self.add(Note("warning", scope, code, {"text": message}))

    def assume(self, message: str, scope: Scope = "input", *, code: str = REMARK) -> None:
        """Record something that was detected or taken from the defaults, as plain text."""
        self.add(Note("assumption", scope, code, {"text": message}))

    def state(self, code: str, scope: Scope, **values: Any) -> None:
        """Record an assumption by its code, in place of any earlier note with that code."""
        self.forget(code=code)
        self.add(Note("assumption", scope, code, values))

    def forget(self, *scopes: Scope, code: str | None = None, level: Level | None = None) -> None:
        """Drop the notes that have any of these scopes, or this code, or this level."""
        self.entries = [
            note
            for note in self.entries
            if note.scope not in scopes and note.code != code and note.level != level
        ]

    def forget_problems(self, *kinds: str) -> None:
        """Drop the problems of kinds that are about to be looked for again."""
        self.problems = [problem for problem in self.problems if problem.kind not in kinds]

    def merged(self, *others: Notes) -> Notes:
        """Return a copy that also holds what the others hold."""
        parts, entries = (self, *others), []
        for note in (note for part in parts for note in part.entries):
            if note not in entries:
                entries.append(note)
        return Notes(
            entries=entries,
            problems=[problem for part in parts for problem in part.problems],
            credits=list(dict.fromkeys(credit for part in parts for credit in part.credits)),
            inputs=list(dict.fromkeys(path for part in parts for path in part.inputs)),
        )

    def remove_from_text(self, unwanted: str) -> None:
        """Take some text, such as the name of a scratch folder, out of every remark."""
        self.entries = [
            note._replace(values={"text": note.text.replace(unwanted, "")})
            if set(note.values) == {"text"}
            else note
            for note in self.entries
        ]
