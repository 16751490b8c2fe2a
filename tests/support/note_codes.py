"""Find a result's notes by their code, so that rewording a note changes no test."""

import re
from functools import cache
from pathlib import Path

import rcep_geo
from rcep_geo.core.wording import SENTENCES


@cache
def known_codes():
    files = Path(rcep_geo.__file__).parent.rglob("*.py")
    source = "".join(path.read_text(encoding="utf-8") for path in files)
    return {*SENTENCES, *re.findall(r'\bcode="(\w+)"', source)}


def notes_of(source):
    """List the notes of a result, of anything with `notes`, or of `Notes` itself."""
    holder = getattr(source, "_contents", source)
    return getattr(holder, "notes", holder).entries


def noted(source, code):
    """List the texts of the notes with this code.

    A code that the library never gives fails, or `assert not noted(...)` would outlive a renaming.
    """
    assert code in known_codes(), f"No note has the code {code!r}."
    return [note.text for note in notes_of(source) if note.code == code]
