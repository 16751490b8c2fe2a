"""Where QGIS keeps a user's profiles, and how a plugin is switched on in one."""

import os
import re
import sys
from pathlib import Path

from rcep_geo.errors import InputError

_MAJORS = ("QGIS3", "QGIS4")


def find_profiles(wanted: str | None) -> list[Path]:
    """Return the profile with this name or folder, or else the usual one of each QGIS.

    A QGIS that has never run gets the profile that it will make. QGIS 4 then copies the settings
    of QGIS 3 into it, but not the plugins, so it needs its own even where only QGIS 3 has run.
    """
    if wanted and Path(wanted).name != wanted:
        folder = Path(wanted).expanduser().absolute()
        if not folder.is_dir():
            raise InputError(
                f"There is no folder {folder}. QGIS shows the right one under Settings > "
                "User Profiles > Open Active Profile Folder."
            )
        return [folder]
    custom = os.environ.get("QGIS_CUSTOM_CONFIG_PATH")
    homes = [Path(custom)] if custom else [_data_folder() / "QGIS" / major for major in _MAJORS]
    roots = [home / "profiles" for home in homes if (home / "profiles").is_dir()]
    if not wanted:
        oldest = homes.index(roots[0].parent) if roots else 0  # No one goes back from 4 to 3.
        return [home / "profiles" / _usual(home / "profiles") for home in homes[oldest:]]
    if found := [root / wanted for root in roots if (root / wanted).is_dir()]:
        return found
    names = sorted({path.name for root in roots for path in root.iterdir() if path.is_dir()})
    raise InputError(
        f"QGIS has no profile '{wanted}'. It has: {', '.join(names) or 'none'}. Give one of "
        "those, or a profile's folder."
    )


def switch_on(profile: Path, plugin: str) -> None:
    """Tick the plugin in the profile's settings, and leave every other byte as it is."""
    majors = [major for major in _MAJORS if major in profile.parts] or _MAJORS
    folder = profile / ("qgis.org" if sys.platform == "darwin" else "QGIS")
    found = sorted(profile.glob("*/QGIS[34].ini"))
    for file in found or [folder / f"{major}.ini" for major in majors]:
        text = file.read_bytes().decode("latin-1") if file.exists() else ""
        file.parent.mkdir(parents=True, exist_ok=True)
        draft = file.with_suffix(".rcep-geo")
        draft.write_bytes(_tick_plugin(text, plugin).encode("latin-1"))
        if file.exists():
            draft.chmod(file.stat().st_mode)
        draft.replace(file.resolve())


def _tick_plugin(text: str, plugin: str) -> str:
    end = "\r\n" if "\r\n" in text else "\n"
    entry = f"{plugin}=true{end}"
    section = re.search(r"(?ms)^\[PythonPlugins\]\r?\n(.*?)(?=^\[|\Z)", text)
    if not section:
        return f"{text}{end if text else ''}[PythonPlugins]{end}{entry}"
    others = re.sub(rf"(?m)^{plugin}=.*\n?", "", section[1])
    return text[: section.start(1)] + entry + others + text[section.end(1) :]


def _data_folder() -> Path:
    home = Path.home()
    folders = {
        "win32": os.environ.get("APPDATA") or home / "AppData" / "Roaming",
        "darwin": home / "Library" / "Application Support",
    }
    return Path(
        folders.get(sys.platform) or os.environ.get("XDG_DATA_HOME") or home / ".local/share"
    )


def _usual(root: Path) -> str:
    """Return the profile that QGIS starts with: its default, or the last one if it is so set."""
    file = root / "profiles.ini"
    text = file.read_text(encoding="utf-8", errors="replace") if file.is_file() else ""
    settings = dict(re.findall(r"(?m)^(\w+)=(.+)$", text))
    names = [settings.get("defaultProfile")]
    if settings.get("selectionPolicy") != "1":
        names.insert(0, settings.get("lastProfile"))
    return next((name for name in names if name and (root / name).is_dir()), "default")
