import os
import shutil
import sys
import zipfile
from pathlib import Path
from subprocess import PIPE, STDOUT, Popen

import pytest
from command import summary_of
from system_python import QGIS_PROGRAMS

SYSTEM = "/usr/bin:/bin"


class Qgis:
    """The system's QGIS, with a home of its own and the plugin unpacked from its zip."""

    def __init__(self, home, program):
        self.home, self._program = home, program
        summary_of("qgis-plugin", "-o", home / "plugin.zip")
        archives = [home / "plugin.zip", *(Path(__file__).parents[2] / "data/demo").glob("*.zip")]
        for path in archives:
            with zipfile.ZipFile(path) as archive:
                archive.extractall(home)
        self.environment = {
            **dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "QGIS_PLUGINPATH"), str(home)),
            "PATH": SYSTEM,
            "QT_QPA_PLATFORM": "offscreen",
            "LANG": "C.UTF-8",
        }

    def start(self, *arguments, program=None, **environment):
        command = [program or self._program, *map(str, arguments)]
        environment = self.environment | environment
        return Popen(command, env=environment, cwd=self.home, stdout=PIPE, stderr=STDOUT, text=True)

    def run(self, *arguments, **keywords):
        with self.start(*arguments, **keywords) as process:
            output = process.stdout.read()
        return process.returncode, output


@pytest.fixture(scope="session")
def qgis(tmp_path_factory):
    # Debian's wrapper `qgis_process` fails on a flag of its own.
    programs = (
        shutil.which(name, path=QGIS_PROGRAMS) for name in ("qgis_process.bin", "qgis_process")
    )
    if not (program := next(filter(None, programs), None)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            f"No qgis_process in {QGIS_PROGRAMS}"
        )
    qgis = Qgis(tmp_path_factory.mktemp("qgis é"), program)
    (programs := qgis.home / ".local/bin").mkdir(parents=True)
    (programs / "rcep-geo").symlink_to(Path(sys.executable).with_name("rcep-geo"))
    code, output = qgis.run("plugins", "enable", "rcep_geo_qgis")
    assert code == 0, output
    return qgis
