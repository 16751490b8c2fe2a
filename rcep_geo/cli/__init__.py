"""The command line: parse, call the library, print."""

import ctypes
import gc
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from rcep_geo.cli.streams import spell_out_symbols
from rcep_geo.errors import RcepError

INTERRUPTED = 130
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
"""Settings of glibc's `mallopt`."""
_LARGE_ARRAY = 4 * 2**20


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    try:
        from rcep_geo.cli.parser import parse

        spell_out_symbols(sys.stdout)
        command, flags = parse(sys.argv[1:] if arguments is None else arguments)
        if arguments is None:
            _return_freed_memory()
        with _spare_imports_from_collection() if arguments is None else nullcontext():
            from rcep_geo.cli.commands import run

        return INTERRUPTED if run(command, flags) else 0
    except KeyboardInterrupt:
        return _fail("Interrupted.", INTERRUPTED)
    except BrokenPipeError:  # The reader has seen enough, as `head` does.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except RcepError as error:
        return _fail(f"Error: {error}", error.exit_code)
    except Exception as error:
        if os.environ.get("RCEP_GEO_DEBUG"):
            raise
        return _fail(
            f"Error: rcep-geo failed inside ({type(error).__name__}: {error}). Please report it, "
            "with the traceback that RCEP_GEO_DEBUG=1 prints.",
            1,
        )


def _return_freed_memory() -> None:
    """Make glibc release freed arrays. Keeping them costs a sixth of a city's peak memory."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, _LARGE_ARRAY)
        mallopt(_M_TRIM_THRESHOLD, 2 * _LARGE_ARRAY)


@contextmanager
def _spare_imports_from_collection() -> Iterator[None]:
    """Keep the garbage collector off the libraries' objects, which last as long as the process."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _fail(message: str, code: int) -> int:
    from rcep_geo.cli.screen import complain

    complain(message)
    return code
