"""Run one function in another Python process, which ends with this one."""

import contextlib
import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping


class SecondProcess:
    """Starts `work()`, which must be picklable, at once. It prints nothing, and its failure is no error here.

    `variables` are added to its environment.
    """

    def __init__(self, work: Callable[[], object], variables: Mapping[str, str]) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        if getattr(sys, "frozen", False) or not sys.executable:
            return
        with contextlib.suppress(OSError, pickle.PicklingError, TypeError):
            message = pickle.dumps(pickle.dumps(work))  # so that all of it is read before the slow imports
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env={**os.environ, **variables, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            )
            assert self._process.stdin is not None
            self._process.stdin.write(message)
            self._process.stdin.flush()

    def end(self, wait_seconds: float = 0.0) -> None:
        """Give it so long to finish, and then stop it."""
        if (process := self._process) is None:
            return
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(wait_seconds)
        finally:
            self._process = None
            process.kill()
            process.communicate()


def _leave_with_parent() -> None:
    """The parent's end of the pipe closes however the parent ends."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    gc.disable()  # the process is short-lived
    _message = pickle.load(sys.stdin.buffer)
    if (
        sys.platform != "win32"
    ):  # there, a read that waits on standard input can block the loading of libraries
        threading.Thread(target=_leave_with_parent, daemon=True).start()
    pickle.loads(_message)()
    os._exit(0)  # the parent may be waiting, and there is nothing to tidy
