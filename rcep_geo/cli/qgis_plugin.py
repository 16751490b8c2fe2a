"""The command `qgis-plugin`."""

import io
import json
import shutil
import sys
import zipfile
from collections.abc import Callable
from pathlib import Path
from string import Template
from typing import Any

from rcep_geo._version import __version__
from rcep_geo.cli import screen
from rcep_geo.cli.qgis_profiles import find_profiles, switch_on
from rcep_geo.errors import InputError
from rcep_geo.files.writing import FileKind, check_file, make_scratch_folder, write_file
from rcep_geo.options.qgis_plugin import PluginOptions
from rcep_geo.qgis_plugin.engine import HERE, RECORD

FOLDER = "rcep_geo_qgis"
"""The plugin's package in QGIS. Not `rcep_geo`, which it would hide where both are installed."""


def set_up(flags: dict[str, Any]) -> tuple[dict[str, Any], Callable[[], None]]:
    """Install the plugin or write its zip. Return the summary, and how to show it."""
    options = PluginOptions.parse(flags)
    files = _files(options)
    summary: dict[str, Any] = {"version": __version__}
    try:
        if options.output:
            _write_zip(files, options.output, overwrite=options.overwrite)
            summary["output"] = str(options.output)
            lines = [
                f"Wrote {options.output}. In QGIS: Plugins > Manage and Install Plugins > "
                "Install from ZIP."
            ]
            if not (options.repository and options.email):
                lines.append("To publish it in a plugin repository, add --repository and --email.")
        else:
            files[RECORD] = json.dumps({"python": sys.executable}).encode()
            folders = [str(_install(files, profile)) for profile in find_profiles(options.profile)]
            summary |= {"installed": folders, "engine": sys.executable}
            lines = [
                *(f"Installed the plugin in {folder}" for folder in folders),
                f"It runs rcep-geo {__version__} with {sys.executable}",
                "Start or restart QGIS, and open Processing > Toolbox > rcep-geo.",
            ]
    except OSError as error:
        raise InputError(
            f"Cannot write {options.output or error.filename}: {error.strerror}. Check the folder "
            "and its permissions, and close QGIS."
        ) from None

    def show() -> None:
        for line in lines:
            screen.console().print(screen.printable(line), soft_wrap=True)

    return summary, show


def _files(options: PluginOptions) -> dict[str, bytes]:
    patterns = ("*.py", "*.svg", "LICENSE", "parameters.json", "help/*.html")
    paths = sorted(path for pattern in patterns for path in HERE.glob(pattern))
    metadata = Template((HERE / "metadata.txt").read_text(encoding="utf-8")).substitute(
        version=__version__,
        email=(options.email or "").replace("%", "%%"),
        repository=(options.repository or "").replace("%", "%%"),
    )
    files = {path.relative_to(HERE).as_posix(): path.read_bytes() for path in paths}
    return files | {"metadata.txt": metadata.encode()}


def _write_zip(files: dict[str, bytes], path: Path, *, overwrite: bool) -> None:
    check_file(path, FileKind("a zip file", (".zip",)), overwrite=overwrite)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(f"{FOLDER}/{name}")  # Undated, so that builds agree.
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    write_file(path, packed.getvalue())


def _install(files: dict[str, bytes], profile: Path) -> Path:
    """Replace any earlier copy whole, so that none of its files stay behind."""
    folder = profile / "python" / "plugins" / FOLDER
    folder.parent.mkdir(parents=True, exist_ok=True)
    with make_scratch_folder(profile) as scratch:
        draft = scratch / FOLDER
        for name, data in files.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(data)
        if folder.is_symlink():
            folder.unlink()
        elif folder.exists():
            shutil.rmtree(folder)
        draft.rename(folder)
    switch_on(profile, FOLDER)
    return folder
