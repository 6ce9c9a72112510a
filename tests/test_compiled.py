"""The kernels' cache is used, never goes stale, and costs only a compilation when it cannot be used."""

import gc
import importlib
import os
import subprocess
import sys
import textwrap

import pytest
from numba.core import errors, event

from selfsched import compiled

KERNEL = """
    from selfsched.compiled import kernel
    from {name}_constants import RATE, helper

    @kernel
    def scaled(x):
        return RATE * helper(x)
"""
CONSTANTS = """
    from selfsched.compiled import kernel
    RATE = {rate}

    @kernel({options})
    def helper(x):
        return x + {shift}
"""
CHAIN = """
    from selfsched.compiled import kernel

    @kernel({options})
    def inner(x):
        return 2 * x

    @kernel(inline=True)
    def middle(x):
        return inner(x)

    @kernel
    def outer(x):
        return middle(x) + 1
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Write a kernel that uses a constant and a kernel of another module, and import it afresh."""
    name = f"made_{tmp_path.name}"
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv(compiled.CACHE_VARIABLE, str(tmp_path / "cache"))
    (tmp_path / f"{name}.py").write_text(textwrap.dedent(KERNEL).format(name=name))

    def fresh(rate=2.0, shift=1.0, options="inline=True"):
        (tmp_path / f"{name}_constants.py").write_text(
            textwrap.dedent(CONSTANTS).format(rate=rate, shift=shift, options=options)
        )
        for module in (name, f"{name}_constants"):
            sys.modules.pop(module, None)
        importlib.invalidate_caches()
        return importlib.import_module(name).scaled

    return fresh


def test_a_second_run_loads_the_kernel_and_a_change_elsewhere_compiles_it_again(load):
    assert load()(3.0) == 8.0
    again = load()
    assert again(3.0) == 8.0 and sum(again.stats.cache_hits.values()) == 1
    assert load(rate=5.0)(3.0) == 20.0
    assert load(shift=10.25)(3.0) == 26.5


@pytest.mark.parametrize("keep", [0, 0.5])
def test_an_empty_or_cut_cache_file_is_replaced(load, tmp_path, keep):
    load()(3.0)
    (stored,) = (tmp_path / "cache").iterdir()
    stored.write_bytes(stored.read_bytes()[: int(keep * stored.stat().st_size)])
    assert load()(3.0) == 8.0
    again = load()
    assert again(3.0) == 8.0 and sum(again.stats.cache_hits.values()) == 1


def test_kernels_run_where_no_folder_can_be_written(load, tmp_path, monkeypatch):
    (tmp_path / "a file").touch()
    monkeypatch.setattr(compiled.cache, "_candidate_folders", lambda: iter([tmp_path / "a file" / "cache"]))
    assert compiled.cache_folder() is None
    assert load()(3.0) == 8.0


def test_a_change_of_a_called_kernels_options_compiles_again(load):
    load()(3.0)
    again = load(options="inline=True, allocates=True")
    assert again(3.0) == 8.0 and not again.stats.cache_hits


def test_a_file_edited_after_its_import_does_not_get_the_old_code(load, tmp_path):
    imported = load()
    (constants,) = tmp_path.glob("*_constants.py")
    constants.write_text(textwrap.dedent(CONSTANTS).format(rate=2.0, shift=10.25, options="inline=True"))
    assert imported(3.0) == 8.0
    assert load(shift=10.25)(3.0) == 26.5


def test_other_processes_load_a_kernel_without_the_rest_of_the_compiler(load, tmp_path):
    """Each hash seed orders sets in its own way."""
    scaled = load()
    scaled(3.0)
    script = (
        f"import sys; sys.path.append({str(tmp_path)!r}); from {scaled.__module__} import scaled;"
        "print(scaled(3.0), len(scaled.stats.cache_hits), 'numba.np.linalg' in sys.modules)"
    )
    for seed in "123":
        environment = os.environ | {"PYTHONHASHSEED": seed}
        printed = subprocess.check_output([sys.executable, "-B", "-c", script], env=environment, text=True)
        assert printed.split() == ["8.0", "1", "False"]


def test_an_inlined_kernel_gets_no_machine_code_of_its_own(load):
    scaled = load()
    assert scaled(3.0) == 8.0
    (helper,) = scaled.py_func.__globals__["helper"].overloads.values()
    assert not helper.library.get_pointer_to_function(helper.fndesc.mangled_name)


def test_the_wrapper_is_left_unoptimised_and_the_kernel_is_not(load):
    scaled = load()
    scaled(3.0)
    (result,) = scaled.overloads.values()
    names = result.fndesc.llvm_cpython_wrapper_name, result.fndesc.mangled_name
    attributes = [b" ".join(result.library.get_function(name).attributes) for name in names]
    assert [b"optnone" in listed for listed in attributes] == [True, False]


def test_the_garbage_collector_rests_while_a_kernel_compiles_and_resumes_after_an_error(load):
    class Collecting(event.RecordingListener):
        def on_start(self, _):
            seen.add(gc.isenabled())

    seen = set()
    with event.install_listener("numba:run_pass", Collecting()), pytest.raises(errors.TypingError):
        load()(None)
    assert seen == {False} and gc.isenabled()


@pytest.mark.parametrize(("options", "on_its_own"), [("", 1), ("part=True", 0)])
def test_python_can_call_a_kernel_that_an_inlined_one_called_first(load, tmp_path, options, on_its_own):
    """Numba hands a caller's wish to be inlined down to what it calls."""
    load()
    (tmp_path / f"chain_{tmp_path.name}.py").write_text(textwrap.dedent(CHAIN).format(options=options))
    importlib.invalidate_caches()
    chain = importlib.import_module(f"chain_{tmp_path.name}")
    assert chain.outer(3.0) == 7.0 and len(chain.inner.overloads) == on_its_own
    assert chain.inner(3.0) == 6.0
