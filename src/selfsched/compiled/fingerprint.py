"""What a kernel's machine code depends on, as one hash."""

import hashlib
import inspect
import sys
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np


def fingerprint(kernel: Any) -> str:
    """A hash of everything that a kernel's machine code depends on, apart from its argument types.

    It is taken from the bytecode in memory, which is what Numba compiles, whatever the source file holds by now.
    """
    parts = [_toolchain()]
    _describe(kernel, parts, set())
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:20]


@cache
def _toolchain() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return f"{sys.version} {numba.__version__} {np.__version__} {hashlib.sha256(sources).hexdigest()}"


def _describe(value: Any, parts: list[str], seen: set[int]) -> None:
    options, value = getattr(value, "targetoptions", {}), getattr(value, "py_func", value)
    if not inspect.isfunction(value):
        if isinstance(value, np.ndarray):
            parts.append(f"{value.dtype} {value.tolist()}")
        elif isinstance(value, int | float | str | tuple | np.generic):
            parts.append(repr(value))
        elif isinstance(value, type):
            parts.append(f"{value.__module__} {value.__name__} {getattr(value, '_fields', '')}")
        return
    if id(value) in seen or value.__module__.partition(".")[0] in ("numpy", "numba"):
        return
    seen.add(id(value))
    parts += [value.__module__, _text(value.__code__), repr(value.__defaults__)]
    parts += [f"{name}={_text(option)}" for name, option in sorted(options.items())]
    names = sorted(_names(value.__code__))
    for name in names:
        used = value.__globals__.get(name)
        if isinstance(used, ModuleType):  # as in `module.CONSTANT`
            for attribute in names:
                _describe(vars(used).get(attribute), parts, seen)
        else:
            _describe(used, parts, seen)
    for annotation in value.__annotations__.values():
        _describe(annotation, parts, seen)


def _text(value: Any) -> str:
    """As `repr`, but the same in every process, and for code without its place in a file."""
    if isinstance(value, CodeType):
        names = value.co_qualname, value.co_names, value.co_varnames, value.co_freevars
        return f"{names} {(value.co_code + value.co_exceptiontable).hex()} {[*map(_text, value.co_consts)]}"
    return repr(sorted(map(repr, value)) if isinstance(value, set | frozenset) else value)


def _names(code: CodeType) -> set[str]:
    nested = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*nested)
