"""The cache that keeps the kernels' machine code between runs.

Numba's own cache lives beside the source and notices a change to a kernel's own file only. This one lives in the
user's cache folder, and is keyed by the kernel's code and by every kernel, constant and tuple type that it uses.
So it works for a read-only installation, never goes stale, and is shared by installations of the same code.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from selfsched.compiled.fingerprint import fingerprint

CACHE_VARIABLE = "SELFSCHED_CACHE_DIR"
KERNEL_SUFFIX = ".kernel"


def cache_folder() -> Path | None:
    """The first of the usual places that can be written to, or None."""
    for folder in _candidate_folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _candidate_folders() -> Iterator[Path]:
    for variable in (CACHE_VARIABLE, "NUMBA_CACHE_DIR"):
        if chosen := os.environ.get(variable):
            yield Path(chosen)
    if base := os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"):
        yield Path(base) / "selfsched"
    with contextlib.suppress(RuntimeError):  # an account with no home
        yield Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "selfsched"
    yield Path(__file__).parent / "__pycache__"


class KernelCache(caching.NullCache):
    """Numba's cache interface, with one file for each kernel, processor and set of argument types.

    A file is written whole and has no index, so processes that compile at the same time cannot mix up each
    other's code. One that cannot be read or written only costs a compilation.
    """

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        if (folder := cache_folder()) is None:
            return None
        key = f"{fingerprint(self._kernel)} {_type_names(signature)} {codegen.magic_tuple()}"
        return (
            folder / f"{self._kernel.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:24]}{KERNEL_SUFFIX}"
        )

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        rtsys.initialize(
            target_context
        )  # all that machine code needs, without importing the rest of the compiler
        try:
            if (path := self._path(signature, target_context.codegen())) is None:
                return None
            stored = path.read_bytes()
            if hashlib.sha256(stored[32:]).digest() != stored[:32]:
                return None
            return CompileResult._rebuild(target_context, *pickle.loads(stored[32:]))
        except Exception:  # missing, or written by code that has since moved
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            return
        with contextlib.suppress(OSError):
            if (path := self._path(signature, result.codegen)) is not None:
                payload, partial = dumps(result._reduce()), path.with_suffix(f".{os.getpid()}")
                partial.write_bytes(hashlib.sha256(payload).digest() + payload)
                partial.replace(path)


def _type_names(numba_type: Any) -> str:
    """As `str`, but with the field names of named tuples, whose order the machine code relies on."""
    if isinstance(numba_type, tuple | list | numba.types.BaseTuple):
        owner = getattr(numba_type, "instance_class", ""), getattr(numba_type, "fields", "")
        return f"{owner}({', '.join(map(_type_names, numba_type))})"
    return str(numba_type)
