"""The one way to compile a function with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba

from selfsched.compiled.cache import CACHE_VARIABLE, KERNEL_SUFFIX, KernelCache, cache_folder

__all__ = ["CACHE_VARIABLE", "KERNEL_SUFFIX", "cache_folder", "kernel"]

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True}
_COMPACT: dict[str, Any] = {}
# The faster compiler reaches into Numba, so a release that it has not been tested with uses Numba's own.
NEWEST_TESTED_NUMBA = (0, 68)
if numba.version_info.short <= NEWEST_TESTED_NUMBA:
    from selfsched.compiled.compiler import CompactCompiler, KernelCompiler

    _OPTIONS["pipeline_class"], _COMPACT["pipeline_class"] = KernelCompiler, CompactCompiler
# Without reference counting, which would cost more than the arithmetic, a kernel cannot allocate arrays.
# Nor does it need Numba's rewrites, which take a tenth of the time to compile, unless it slices a tuple.
_IN_PLACE = {"_nrt": False, "no_rewrites": True, "error_model": "numpy", "fastmath": {"nnan", "nsz"}}


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(
    *, inline: bool = False, part: bool = False, compact: bool = False, allocates: bool = False
) -> Callable[[Function], Function]: ...
def kernel(
    function: Any = None,
    /,
    *,
    inline: bool = False,
    part: bool = False,
    compact: bool = False,
    allocates: bool = False,
) -> Any:
    """Compile a function on its first call. Use as `@kernel` or `@kernel(...)`.

    Parameters
    ----------
    inline
        Only other kernels call it, and its code becomes part of theirs.
    part
        A solve calls it only from other kernels, so it is compiled as part of them. It is inlined if its first
        caller is. A call from Python works too, and compiles it again by itself.
    compact
        Its loops are short and full of branches, so unrolling or vectorising them would only make it slow to compile.
        A compact part is never inlined, so its code is optimised once however many callers it has.
    allocates
        It creates arrays, or needs NaN. Otherwise it works in the arrays that it is given, on finite numbers.
    """

    def compile_lazily(function: Any) -> Any:
        options = _OPTIONS if allocates else _OPTIONS | _IN_PLACE
        options = options | _COMPACT if compact else options
        if inline:
            return _once_per_type(numba.njit(no_cpython_wrapper=True, forceinline=True, **options)(function))
        compiled = numba.njit(forceinline=False, **options)(function)
        if compiled is function:  # as with NUMBA_DISABLE_JIT
            return function
        compiled._cache = KernelCache(compiled)
        if part:
            options = options | {"forceinline": False} if compact else options
            inner = numba.njit(no_cpython_wrapper=True, **options)(function)
            compiled.get_call_template, compiled.get_overload = inner.get_call_template, inner.get_overload
            compiled.targetoptions = compiled.targetoptions | {"part": True}  # for the fingerprint
        return _once_per_type(compiled)

    return compile_lazily if function is None else compile_lazily(function)


def _once_per_type(compiled: Any) -> Any:
    """Numba would compile a kernel again for each constant that another kernel passes to it."""
    if hasattr(compiled, "get_call_template"):
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda args, keywords: resolve(tuple(map(_plain_type, args)), keywords)
    return compiled


def _plain_type(numba_type: Any) -> Any:
    if type(numba_type) in (numba.types.Tuple, numba.types.UniTuple):
        return numba.types.BaseTuple.from_types([_plain_type(member) for member in numba_type])
    return numba.types.unliteral(numba_type)
