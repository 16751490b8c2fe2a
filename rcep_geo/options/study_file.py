"""Read a study file: TOML whose keys are the options, with paths relative to the file."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from rcep_geo.errors import InputError
from rcep_geo.options import Options
from rcep_geo.options.sweep import AXES

_PASTED_SPACES = re.compile(r"^([\w-]+)[ \xa0]*=[ \xa0]*", re.MULTILINE)
"""A key with its `=`. Text pasted from a web page may have no-break spaces there."""


def is_study_file(source: object) -> bool:
    """Tell a study file from a network."""
    return isinstance(source, str | Path) and Path(source).suffix.lower() == ".toml"


def read_study_file(path: Path, *, sweeping: bool = False) -> dict[str, Any]:
    """Return the checked options that the file gives; for a sweep, all but its axes."""
    values = read_study_table(path)
    if sweeping:
        values = {name: value for name, value in values.items() if name not in AXES}
    elif lists := [name for name in AXES if isinstance(values.get(name), list)]:
        raise InputError(
            f"{path} gives a list for {lists[0]}. Run rcep-geo sweep, or give one value."
        )
    given = Options.parse(values, str(path)).given()
    return {name: _beside(path.parent, value) for name, value in given.items()}


def read_study_table(path: Path) -> dict[str, Any]:
    """Return the file's keys and values, unchecked."""
    try:
        table = tomllib.loads(_PASTED_SPACES.sub(r"\1 = ", _text(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{path} is not valid TOML: {error}. Write lines like budget = "50M", with straight '
            "quotes around text, and / or single quotes for a Windows path."
        ) from None
    values = {key.replace("-", "_"): value for key, value in table.items()}
    if len(values) < len(table):
        raise InputError(f"{path} gives an option twice, with - and with _. Keep one.")
    return values


def _text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its name.") from None
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line} is not UTF-8. Save the file as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _beside(folder: Path, value: Any) -> Any:
    if isinstance(value, list):
        return [_beside(folder, item) for item in value]
    if isinstance(value, dict):
        return {key: _beside(folder, item) for key, item in value.items()}
    if isinstance(value, Path):
        return folder / Path(str(value).replace("\\", "/")).expanduser()
    return value
