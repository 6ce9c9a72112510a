"""How the engine's kernels are compiled.

Numba's cache notices a change to a kernel's own file only, so a kernel calls no kernel from another file.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# The value of an impossible state. It is finite, so that maxima vectorise and sums stay ordered.
IMPOSSIBLE = -1e30
POSSIBLE = -1e25

# Kernels allocate nothing, so reference counting (_nrt) is off: it would cost more than the arithmetic.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "fastmath": {"nnan", "nsz"}}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    try:
        return numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    except RuntimeError:  # no writable folder for the cache
        return numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)(function)
