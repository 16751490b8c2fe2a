"""Run QGIS and GDAL, which live in the system's Python."""

import os
import subprocess
from pathlib import Path

import pytest

QGIS_PROGRAMS = os.environ.get("RCEP_GEO_TEST_QGIS", "/usr/bin")
"""The folder with the `python3` and `qgis_process` of the QGIS to test."""
SYSTEM_PYTHON = f"{QGIS_PROGRAMS}/python3"


def in_system_python(module, folder, *arguments):
    """Run the system's Python, clear of this environment; outside CI, skip without the module."""
    probe = f"import importlib.util as u; raise SystemExit(not u.find_spec('{module}'))"
    if not Path(SYSTEM_PYTHON).exists() or subprocess.call([SYSTEM_PYTHON, "-I", "-c", probe]):
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"{module} is not installed for {SYSTEM_PYTHON}")
    homes = dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "QGIS_CUSTOM_CONFIG_PATH"), str(folder))
    environment = {"PATH": "/usr/bin:/bin", "QT_QPA_PLATFORM": "offscreen", **homes}
    run = subprocess.run([SYSTEM_PYTHON, *arguments], env=environment, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    return run.stdout
