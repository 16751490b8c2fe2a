import configparser
import json
import sys
import zipfile
from pathlib import Path

import pytest
from command import run, summary_of

from rcep_geo._version import __version__

PLUGIN = "python/plugins/rcep_geo_qgis"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    for name in ("XDG_DATA_HOME", "QGIS_CUSTOM_CONFIG_PATH", "APPDATA"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def profiles(home, monkeypatch):
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(home))
    for name in ("default", "work"):
        (home / "profiles" / name / "QGIS").mkdir(parents=True)
    return home / "profiles"


def test_the_zip_meets_the_repositorys_rules_and_names_no_machine():
    where = "https://example.org/a%20b"
    summary_of("qgis-plugin", "-o", "p.zip", "--repository", where, "--email", "a@example.org")
    with zipfile.ZipFile("p.zip") as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    assert {name.split("/")[0] for name in files} == {"rcep_geo_qgis"}
    assert "def classFactory" in files["rcep_geo_qgis/__init__.py"]
    assert "--budget" in files["rcep_geo_qgis/parameters.json"]
    assert files["rcep_geo_qgis/LICENSE"] == (Path(__file__).parents[2] / "LICENSE").read_text()
    assert not any(sys.executable in text for text in files.values())
    metadata = configparser.ConfigParser()
    metadata.read_string(files["rcep_geo_qgis/metadata.txt"])
    general = metadata["general"]
    needed = ("name", "qgisMinimumVersion", "description", "about", "author", "email", "tracker")
    assert all(general[key] for key in needed)
    assert (general["version"], general["repository"]) == (__version__, where)
    assert f"rcep_geo_qgis/{general['icon']}" in files


@pytest.mark.parametrize(
    ("platform", "folder", "settings"),
    [
        ("linux", ".local/share", "QGIS"),
        ("darwin", "Library/Application Support", "qgis.org"),
        ("win32", "AppData/Roaming", "QGIS"),
    ],
)
def test_it_installs_for_each_qgis_on_each_system(home, monkeypatch, platform, folder, settings):
    run("qgis-plugin", "-o", "p.zip")  # Imports all, while the platform is still the true one.
    found = {n: home / folder / f"QGIS/QGIS{n}/profiles/default" for n in (3, 4)}
    for profile in found.values():
        profile.mkdir(parents=True)
    monkeypatch.setattr(sys, "platform", platform)
    assert summary_of("qgis-plugin")["installed"] == [str(p / PLUGIN) for p in found.values()]
    for number, profile in found.items():
        record = json.loads((profile / PLUGIN / "engine.json").read_text())
        assert record == {"python": sys.executable}
        ticked = (profile / settings / f"QGIS{number}.ini").read_text()
        assert ticked == "[PythonPlugins]\nrcep_geo_qgis=true\n"


def test_installing_again_leaves_no_old_file_and_keeps_the_other_settings(profiles):
    before = b"[A]\r\nx=\xe9%\r\n[PythonPlugins]\r\nrcep_geo_qgis=false\r\nother=true\r\n[B]\r\n"
    settings = profiles / "default/QGIS/QGIS3.ini"
    settings.write_bytes(before)
    summary_of("qgis-plugin")
    (profiles / "default" / PLUGIN / "old.py").touch()
    summary_of("qgis-plugin")
    assert not (profiles / "default" / PLUGIN / "old.py").exists()
    assert settings.read_bytes() == before.replace(b"false", b"true")


def test_the_profile_is_the_one_named_or_the_one_that_qgis_starts_with(profiles):
    work = [str(profiles / "work" / PLUGIN)]
    assert summary_of("qgis-plugin", "--profile", "work")["installed"] == work
    assert summary_of("qgis-plugin", "--profile", profiles / "work")["installed"] == work
    (profiles / "profiles.ini").write_text("[core]\ndefaultProfile=work\n")
    assert summary_of("qgis-plugin")["installed"] == work


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--profile", "wrok"], "It has: default, work."),
        (["--profile", "no/folder"], "Open Active Profile Folder"),
        (["-o", "plugin.tar"], "must end in .zip"),
        (["-o", "taken.zip"], "--overwrite"),
        (["-o", "no/p.zip"], "Cannot write"),
    ],
)
def test_a_wrong_place_is_explained(profiles, flags, message):
    Path("taken.zip").touch()
    result = run("qgis-plugin", *flags)
    assert result.code == 2
    assert message in result.err


@pytest.mark.parametrize(("started", "served"), [("", "34"), ("3", "34"), ("4", "4")])
def test_qgis_4_has_the_plugin_before_its_first_start(home, monkeypatch, started, served):
    run("qgis-plugin", "-o", "p.zip")
    monkeypatch.setattr(sys, "platform", "linux")
    profile = {n: home / f".local/share/QGIS/QGIS{n}/profiles/default" for n in "34"}
    for number in started:
        profile[number].mkdir(parents=True)
    assert summary_of("qgis-plugin")["installed"] == [str(profile[n] / PLUGIN) for n in served]
    for number in served:
        assert "rcep_geo_qgis=true" in (profile[number] / f"QGIS/QGIS{number}.ini").read_text()


def test_a_new_profile_in_a_custom_place_serves_either_qgis(profiles):
    summary_of("qgis-plugin")
    ticked = [file for file in profiles.glob("default/*/*.ini") if "=true" in file.read_text()]
    assert sorted(file.name for file in ticked) == ["QGIS3.ini", "QGIS4.ini"]
