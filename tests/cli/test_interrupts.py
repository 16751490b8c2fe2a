"""Ctrl-C before there is a plan to keep."""

import signal
from contextlib import suppress

from rcep_geo.cli import INTERRUPTED, commands, main


def test_ctrl_c_that_a_library_turns_into_a_failure_still_counts_as_one(monkeypatch, capsys):
    def fail_as_the_compiler_does(*_, **__):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        raise RuntimeError("no compiled object yet")

    monkeypatch.setattr(commands, "read_request", fail_as_the_compiler_does)
    before = signal.getsignal(signal.SIGINT)
    assert main(["demo"]) == INTERRUPTED
    assert capsys.readouterr().err.endswith("Interrupted.\n")
    assert signal.getsignal(signal.SIGINT) is before
