"""Have the library's notes and errors name options as Python spells them."""

from collections.abc import Iterator
from contextlib import contextmanager

from rcep_geo.core.notes import SPELLING
from rcep_geo.errors import RcepError
from rcep_geo.options.spelling import respell


@contextmanager
def spell_for_python(**renamed: str) -> Iterator[None]:
    """Respell the notes made and the error raised within.

    `renamed` maps an option to the argument that stands for it, such as `output="path"`.
    """
    earlier = SPELLING.set(respell)
    try:
        yield
    except RcepError as error:
        error.args = (respell(str(error), renamed),)
        raise
    finally:
        SPELLING.reset(earlier)
