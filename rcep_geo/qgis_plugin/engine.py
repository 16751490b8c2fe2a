"""Find the program rcep-geo, and run it as a child process. Free of QGIS."""

from __future__ import annotations

import configparser
import json
import os
import queue
import shutil
import signal
import subprocess  # nosec B404
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Callable

HERE = Path(__file__).parent
RECORD = "engine.json"
"""Written beside this file by `rcep-geo qgis-plugin`: the path of the engine's Python."""

_SETTING = "Settings > Options > Processing > Providers > rcep-geo"
_FOREIGN = ("PYTHON", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH", "QT_", "DYLD_")
"""How the variables begin that would lead the engine to QGIS's libraries and data."""
_POLL_SECONDS = 0.1


class RunError(Exception):
    """A failure whose message is meant for the user."""


class CancelledError(RunError):
    """The user cancelled."""

    def __init__(self) -> None:
        super().__init__("Cancelled.")


def plugin_version() -> str:
    """Return the version of the engine that this plugin came from."""
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(HERE / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


class Engine:
    """The program that the setting names, or else the recorded one, or else the one on the path."""

    def __init__(self, setting: str, scratch: Path, cancelled: Callable[[], bool]) -> None:
        self._setting = setting.strip().strip('"')
        self._path = os.path.expanduser(self._setting) or _recorded() or _on_path()  # noqa: PTH111
        self._scratch, self._cancelled = scratch, cancelled

    def check(self) -> None:
        """Refuse an engine that is missing, broken or of another version, with the remedy."""
        wanted = plugin_version()
        clear = f" Then clear the engine's path under {_SETTING}." if self._setting else ""
        mend = (
            f"In a terminal, in the environment where rcep-geo {wanted} is installed, run: "
            f"rcep-geo qgis-plugin.{clear or f' Or give its path under {_SETTING}.'}"
        )
        if not self._path:
            raise RunError(f"The plugin needs the program rcep-geo, and found none. {mend}")
        heard: list[str] = []
        try:
            _, answer = self._call(["--version"], heard.append)
        except OSError as error:
            raise RunError(f"Cannot start {self._path}: {error.strerror}. {mend}") from None
        name, _, version = answer.strip().partition(" ")
        if name != "rcep-geo":
            said = f" ({heard[-1]})" if heard else ""
            raise RunError(f"{self._path} does not answer as rcep-geo{said}. {mend}")
        if version != wanted:
            raise RunError(
                f"This plugin is version {wanted}, but {self._path} is rcep-geo {version}. To get "
                f"the plugin that matches it, run in its environment: rcep-geo qgis-plugin. Then "
                "restart QGIS."
            )

    def run(self, arguments: list[str], hear: Callable[[str], None]) -> dict[str, Any]:
        """Run a command, pass on each line of progress or warning, and return the summary."""
        errors = []

        def sort(line: str) -> None:
            if line.startswith("Error: "):
                errors.append(line[len("Error: ") :])
            else:
                hear(line)

        code, answer = self._call([*arguments, "--json"], sort)
        if code:
            raise RunError(
                " ".join(errors)
                or f"rcep-geo was stopped (exit code {code}). If memory ran out, try fewer zones, "
                "or keep only the main roads with --lowest-class."
            )
        summary: dict[str, Any] = json.loads(answer)
        return summary

    def _call(self, arguments: list[str], hear: Callable[[str], None]) -> tuple[int, str]:
        is_python = Path(self._path).name.lower().startswith("python")
        command = [self._path, *(["-P", "-m", "rcep_geo"] if is_python else []), *arguments]
        answer = self._scratch / "answer.txt"
        # The user's own engine, given a list of arguments and no shell.
        with answer.open("wb") as out, subprocess.Popen(  # nosec B603
            command,
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=subprocess.PIPE,
            env=_environment(self._scratch),
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ) as child:
            try:
                self._follow(child, hear)
            except BaseException:
                _kill(child)
                raise
        return child.returncode, answer.read_text(encoding="utf-8", errors="replace")

    def _follow(self, child: subprocess.Popen[bytes], hear: Callable[[str], None]) -> None:
        lines: queue.Queue[str | None] = queue.Queue()
        threading.Thread(target=_read, args=(child.stderr, lines), daemon=True).start()
        while not self._cancelled():
            with suppress(queue.Empty):
                line = lines.get(timeout=_POLL_SECONDS)
                if line is None:
                    return
                if line:
                    hear(line)
        raise CancelledError


def _read(stream: IO[bytes], lines: queue.Queue[str | None]) -> None:
    with suppress(ValueError):  # The stream is closed on a cancel.
        for line in stream:
            lines.put(line.decode("utf-8", "replace").strip())
    lines.put(None)


def _kill(child: subprocess.Popen[bytes]) -> None:
    """Kill the engine and its subprocesses. A mere interrupt would make it write a plan."""
    if sys.platform == "win32":
        taskkill = Path(os.environ["SYSTEMROOT"], "System32", "taskkill.exe")
        command = [str(taskkill), "/F", "/T", "/PID", str(child.pid)]
        unseen = subprocess.CREATE_NO_WINDOW
        subprocess.run(command, capture_output=True, creationflags=unseen)  # nosec B603
    else:
        with suppress(ProcessLookupError, PermissionError):  # It has just ended.
            os.killpg(child.pid, signal.SIGKILL)
    child.wait()


def _environment(scratch: Path) -> dict[str, str]:
    foreign = (*_FOREIGN, "LD_LIBRARY_PATH", "FORCE_COLOR", "TTY_", "RCEP_GEO_DEBUG")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
    # Its temporary files go where they are cleared up even if it is killed.
    return {**kept, "PYTHONIOENCODING": "utf-8", "TMPDIR": str(scratch)}


def _recorded() -> str:
    try:
        return str(json.loads((HERE / RECORD).read_text(encoding="utf-8"))["python"])
    except (OSError, ValueError, KeyError):
        return ""


def _on_path() -> str:
    """Look also where pipx and uv put programs, which a desktop's path often lacks."""
    folders = [os.environ.get("PATH", ""), str(Path.home() / ".local" / "bin")]
    return shutil.which("rcep-geo", path=os.pathsep.join(filter(None, folders))) or ""
