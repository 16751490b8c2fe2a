"""Trip tables in the TNTP format: `Origin 1`, then entries such as `2 : 100.0;`."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from rcep_geo.core import limits
from rcep_geo.core.notes import Notes
from rcep_geo.errors import InputError
from rcep_geo.files.tntp import TntpFile, read_tntp_file

_ORIGIN = re.compile(r"origin\s+(\d+)")
_ENTRIES = re.compile(r"(?:\s*+\d++\s*+:\s*+\+?(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d++)?[\s;]*+)*+\s*+")
_SPACES = str.maketrans(":;", "  ")


def read_tntp_trips(path: str | Path, notes: Notes) -> pd.DataFrame:
    """Return `origin` and `destination` as text, and `trips`, for each entry above 0."""
    file = read_tntp_file(Path(path), notes)
    text = re.sub(r"~[^\n]*", "", file.body).lower()
    limits.check("pairs", text.count(":"), path)
    heads = list(_ORIGIN.finditer(text))
    if not heads:
        raise InputError(f"{path} has no line such as 'Origin 1'. Give a TNTP file of trips.")
    if stray := re.search(r"\S", text[: heads[0].start()]):
        raise _bad_entry(file, text, stray.start())
    stops = [*(head.start() for head in heads[1:]), len(text)]
    blocks = [_block(file, text, head.end(), stop) for head, stop in zip(heads, stops, strict=True)]
    entries = np.concatenate(blocks)
    origins = np.repeat([int(head[1]) for head in heads], [len(block) for block in blocks])
    file.check_count("TOTAL OD FLOW", entries[:, 1].sum(), "trips", notes, tolerance=1e-3)
    used = entries[:, 1] > 0
    return pd.DataFrame(
        {
            "origin": _as_text(origins[used]),
            "destination": _as_text(entries[used, 0]),
            "trips": entries[used, 1],
        }
    )


def _block(file: TntpFile, text: str, start: int, stop: int) -> np.ndarray:
    """Read one origin's entries as rows of destination and trips."""
    read = _ENTRIES.match(text, start, stop)
    if read and read.end() < stop:
        raise _bad_entry(file, text, read.end())
    return np.array(text[start:stop].translate(_SPACES).split(), dtype=float).reshape(-1, 2)


def _bad_entry(file: TntpFile, text: str, at: int) -> InputError:
    line = file.first_line + text.count("\n", 0, at)
    found = re.split("[;\n]", text[at : at + 30])[0].strip()
    return InputError(
        f"{file.path}, line {line}: '{found}' cannot be read. Under each 'Origin N', write "
        "entries such as '2 : 100.5;', with trips of 0 or more."
    )


def _as_text(ids: np.ndarray) -> pd.Series:
    codes, distinct = pd.factorize(ids)
    return pd.Series(np.array([str(int(n)) for n in distinct], dtype=object)[codes], dtype=object)
