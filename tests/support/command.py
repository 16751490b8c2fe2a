"""Run the command line in this process."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from rcep_geo.cli import main


class Run(NamedTuple):
    code: int
    out: str
    err: str


def run(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        code = main([str(argument) for argument in arguments])
    return Run(code, out.getvalue(), err.getvalue())


def summary_of(*arguments):
    result = run(*arguments, "--json")
    assert result.code == 0, result.err
    return json.loads(result.out, parse_constant=lambda name: 1 / 0)
