"""Print to a stream whose encoding lacks some characters, as a pipe on Windows does."""

import codecs
from typing import TextIO

_HANDLER = "rcep_geo.spell_out"
_SPELLINGS = {
    "Γ": "Gamma",
    "α": "alpha",
    "β": "beta",
    "γ": "gamma",
    "ρ": "rho",
    "σ": "sigma",
    "−": "-",
    "–": "-",
    "×": "x",
    "÷": "/",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "…": "...",
}


def spell_out_symbols(stream: TextIO) -> None:
    """Make a stream write Γ as Gamma if it cannot encode it, and an unknown character as ?."""
    if hasattr(stream, "reconfigure"):
        codecs.register_error(_HANDLER, _spell_out)
        stream.reconfigure(errors=_HANDLER)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end]
    return "".join(_SPELLINGS.get(character, "?") for character in lacking), error.end
