import io
import re
import sys

import pytest

from rcep_geo.cli import main
from rcep_geo.cli.parser import parse
from rcep_geo.options.base import flag_of
from rcep_geo.options.commands import COMMANDS, options_of


@pytest.fixture
def help_of(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("NO_COLOR", "1")

    def show(*arguments):
        with pytest.raises(SystemExit) as stop:
            parse(arguments)
        assert stop.value.code == 0
        return capsys.readouterr().out

    return show


def list_flags(text):
    return set(re.findall(r"^  (?:-\w[^,]*, )?(--[\w-]+)", text, re.M))


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_short_and_help_all_has_the_rest(command, help_of):
    short, whole = help_of(command, "--help"), help_of(command, "--help-all")
    flags = {flag_of(option.name) for option in options_of(command)}
    assert len(short.splitlines()) <= 60
    assert max(map(len, short.splitlines())) <= 80
    assert flags <= list_flags(whole)
    assert ("--help-all" in short) == bool(flags - list_flags(short))


def test_a_flag_that_help_leaves_out_is_still_taken(help_of):
    assert "--snap-m" not in help_of("plan", "--help")
    assert parse(["plan", "--snap-m", "2"]) == ("plan", {"snap_m": "2"})


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_whole_in_the_code_page_of_a_windows_pipe(command, encoding, help_of, monkeypatch):
    whole = help_of(command, "--help-all")
    pipe = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", pipe)
    with pytest.raises(SystemExit) as stop:
        main([command, "--help-all"])
    piped = pipe.buffer.getvalue().decode(encoding)
    assert stop.value.code == 0
    assert list_flags(piped) == list_flags(whole)
    assert piped.count("?") == whole.count("?")
    assert piped.count("Gamma") == whole.count("Gamma") + whole.count("Γ")
