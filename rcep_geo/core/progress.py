"""How a long run tells of its progress and hears that it should stop."""

import threading


class ProgressListener:
    """Hears everything and shows nothing. Subclasses show it, or pass it to a callback."""

    def __init__(self) -> None:
        self.interrupt = threading.Event()

    def stage(self, name: str) -> None:
        """Hear that a new stage of the work begins."""

    def gap(self, gap: float) -> None:
        """Hear how far the current solve is from the end."""

    def count(self, done: int, total: int) -> None:
        """Hear how many of a stage's many solves are done."""
