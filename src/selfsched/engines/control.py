"""The clock, Ctrl-C and progress reports of one run."""

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from selfsched.engines.solution import StopReason, relative_gap


def cores() -> int:
    """How many this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Progress(NamedTuple):
    """`best` is -inf before the first schedule, and `bound` is inf before the first proof."""

    seconds: float
    best: float
    bound: float

    @property
    def gap(self) -> float:
        return relative_gap(self.best, self.bound)


class Control:
    """Engines ask it whether to stop, and tell it how far they are."""

    def __init__(self, time_limit: float = math.inf, on_progress: Callable[[Progress], None] | None = None):
        self.time_limit = time_limit
        self.on_progress = on_progress
        self.interrupt = threading.Event()
        self._started = time.monotonic()
        self._whole: Control | None = None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return max(self.time_limit - self.seconds, 0.0)

    @property
    def should_stop(self) -> bool:
        return self.interrupt.is_set() or self.remaining <= 0

    @property
    def stop_reason(self) -> StopReason:
        """Why a run that has not proven its gap ended, unless it knows of its own limit on effort."""
        return "interrupt" if self.interrupt.is_set() else "time_limit" if self.remaining <= 0 else "stall"

    def share(self, fraction: float) -> "Control":
        """A control for one phase: part of the time that is left, and the same Ctrl-C."""
        phase = Control(self.remaining * fraction, self.on_progress)
        phase.interrupt, phase._whole = self.interrupt, self
        return phase

    def report(self, best: float, bound: float) -> None:
        if self.on_progress is not None:
            self.on_progress(Progress(self.seconds, best, bound))

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Time spent here, such as compiling, does not count against the limit."""
        began = time.monotonic()
        try:
            yield
        finally:
            self._postpone(time.monotonic() - began)

    def _postpone(self, seconds: float) -> None:
        self._started += seconds
        if self._whole is not None:
            self._whole._postpone(seconds)

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """The first Ctrl-C asks for the best schedule so far. A second one aborts."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def handle(*_: object) -> None:
            if self.interrupt.is_set():
                raise KeyboardInterrupt
            self.interrupt.set()

        previous = signal.signal(signal.SIGINT, handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
