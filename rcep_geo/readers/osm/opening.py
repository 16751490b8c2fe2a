"""Hand a file to libosmium, whatever its name."""

import os
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any


def open_osm(path: Path, form: str | None) -> Any:
    """Return what osmium's readers take in place of a path, for as many passes as are needed.

    On Windows, libosmium cannot open a path such as `São Paulo.osm.pbf`. Such a file gets a second,
    plain name for as long as the result lives: on every system, so that tests take the same way.
    """
    import osmium

    if str(path).isascii():
        return osmium.io.File(str(path), form)
    # The first of these usually holds the user's name, which need not be plain either.
    rooms = (tempfile.gettempdir(), os.environ.get("PROGRAMDATA", ""))
    room = next((room for room in rooms if room.isascii() and os.access(room, os.W_OK)), None)
    if room is None:  # The last resort, since the time grows with the square of a PBF's size.
        return osmium.io.FileBuffer(path.read_bytes(), form)
    alias = Path(tempfile.mkdtemp(prefix="rcep-geo-", dir=room), "roads")
    file = osmium.io.File(str(alias), form)
    weakref.finalize(file, shutil.rmtree, alias.parent, ignore_errors=True)
    try:
        alias.symlink_to(path.resolve())
    except OSError:  # Windows allows few users to make links.
        shutil.copyfile(path, alias)
    return file
