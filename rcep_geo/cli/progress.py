"""Progress and warnings on standard error, and Ctrl-C."""

import logging
import signal
import threading
import time
from contextlib import ExitStack
from typing import Any, Self

from rich.text import Text

from rcep_geo.cli.screen import console, printable
from rcep_geo.core.notes import log
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.text import percent
from rcep_geo.solve.warm_up import warm_up, watch_compiling

_SECONDS_BETWEEN_LINES = 2.0
_COMPILING = "compiling the solver, which only the first run does"
_STOPPING = "Stopping, to write the best plan so far. Press Ctrl-C again to quit without it."


class Progress(ProgressListener, logging.Handler):
    """One line that updates in a terminal; elsewhere a line now and then."""

    def __init__(self) -> None:
        ProgressListener.__init__(self)
        logging.Handler.__init__(self, logging.WARNING)
        self._console, self._cleanup = console(stderr=True), ExitStack()
        self._stage, self._line, self._last_line = "", "", 0.0
        self._told: set[str] = set()
        self._has_plan_to_keep = self._is_quitting = False
        self._status = self._console.status("") if self._console.is_interactive else None

    def __enter__(self) -> Self:
        log.addHandler(self)
        self._cleanup.callback(log.removeHandler, self)
        self._cleanup.enter_context(watch_compiling(self._tell_of_compiling))
        if self._status:
            self._cleanup.enter_context(self._status)
        if threading.current_thread() is threading.main_thread():
            earlier = signal.signal(signal.SIGINT, self._answer_interrupt)
            self._cleanup.callback(signal.signal, signal.SIGINT, earlier)
        return self

    def __exit__(self, _: object, error: BaseException | None, *__: object) -> None:
        self._cleanup.close()
        if self._is_quitting and isinstance(error, Exception):
            raise KeyboardInterrupt  # The compiler loses the one raised in it, and fails instead.

    def hear_interrupts(self) -> None:
        """From now on, let a first Ctrl-C keep the best plan so far. A second quits at once."""
        warm_up()  # Until that is done there is no plan to keep, so Ctrl-C quits at once.
        if self._is_quitting:
            raise KeyboardInterrupt
        self._has_plan_to_keep = True

    def _answer_interrupt(self, *_: Any) -> None:
        if self.interrupt.is_set() or not self._has_plan_to_keep:
            self._is_quitting = True
            raise KeyboardInterrupt
        self.interrupt.set()
        # This thread may be in the middle of printing.
        threading.Thread(target=self._console.print, args=[_STOPPING]).start()

    def emit(self, record: logging.LogRecord) -> None:
        """Print a warning of the library's."""
        message = printable(record.getMessage())
        if message not in self._told:  # A sweep reads its study once for each growth.
            self._told.add(message)
            self._console.print(Text.assemble(("Warning: ", "yellow"), message))

    def stage(self, name: str) -> None:
        """Show that a new stage begins."""
        self._stage = name
        self._show(name)

    def gap(self, gap: float) -> None:
        """Show the closing gap."""
        self._update(f"gap {percent(max(gap, 0), 3)}")

    def count(self, done: int, total: int) -> None:
        """Show how many are done."""
        self._update(f"{done:,} of {total:,}")

    def _tell_of_compiling(self) -> None:
        if not self._line.endswith(_COMPILING):
            self._show(f"{self._stage}: {_COMPILING}")

    def _update(self, news: str) -> None:
        if self._status or time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self._show(f"{self._stage}: {news}")

    def _show(self, line: str) -> None:
        self._line, self._last_line = line, time.monotonic()
        if self._status:
            self._status.update(Text(line))
        else:
            self._console.print(line)
