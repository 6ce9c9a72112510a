"""Run tasks on several threads, but take their results in a planned order, so that timing changes no answer."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from selfsched.engines.dp.relaxation.lagrangian import Relaxation

Result = TypeVar("Result")


class WorkerPool:
    """Each running task has a workspace to itself. With one thread, a task runs when its result is wanted.

    The plan has a clock of its own, in passes. A task is due when it would end if it cost just what was expected.
    """

    def __init__(self, first: Relaxation, threads: int) -> None:
        self._model = first.model
        self._idle: SimpleQueue[Relaxation] = SimpleQueue()
        self._idle.put(first)
        self._pool = ThreadPoolExecutor(threads) if threads > 1 else None
        self._waiting: list[tuple[int, Callable[[], Any], Callable[[Any], None]]] = []
        self._clock = 0

    def __len__(self) -> int:
        return len(self._waiting)

    def submit(
        self, task: Callable[[Relaxation], Result], then: Callable[[Result], None], passes: int
    ) -> None:
        """Start a task that should cost so many passes. `then` is given its result, in the caller's thread."""

        def run() -> Result:
            try:
                workspace = self._idle.get_nowait()
            except Empty:
                workspace = Relaxation(self._model)
            try:
                return task(workspace)
            finally:
                self._idle.put(workspace)

        self._waiting.append(
            (self._clock + passes, run if self._pool is None else self._pool.submit(run).result, then)
        )
        self._waiting.sort(key=lambda waiting: waiting[0])

    def finish_next(self) -> None:
        """Wait for the task that is due first."""
        self._clock, result, then = self._waiting.pop(0)
        then(result())

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
