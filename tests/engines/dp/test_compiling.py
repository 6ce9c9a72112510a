"""A first run shares its compiling with a second process, and a later one starts none."""

import json
import os
import subprocess
import sys
from datetime import date
from types import SimpleNamespace

import pytest
from numba.core import event

import selfsched
from selfsched.cli.main import main
from selfsched.compiled import CACHE_VARIABLE, KERNEL_SUFFIX
from selfsched.core.settings import Settings
from selfsched.engines.choose import preparing
from selfsched.engines.dp import compiling
from selfsched.engines.dp.model import Model
from selfsched.operations.day_ahead.offer import offer_problem

DAY = date(2023, 7, 1)
OFFER = """
import json, sys, selfsched
from numba.core import event
with event.install_recorder("numba:compile") as recorded:
    selfsched.offer(sys.argv[1], "2023-07-01", scenarios=8, gap=0.05, threads=2)
print(json.dumps([started.data["dispatcher"].__module__ for _, started in recorded.buffer]))
"""


def sample(folder, plant):
    assert main(["init", str(folder / plant), "--plant", plant]) == 0
    return folder / plant / "case.toml"


def compile_a_kernel(module="selfsched.some_kernels"):
    with event.trigger_event("numba:compile", {"dispatcher": SimpleNamespace(__module__=module)}):
        pass


@pytest.fixture
def case(tmp_path):
    return selfsched.load_case(sample(tmp_path, "hybrid"))


@pytest.fixture
def started(monkeypatch, tmp_path):
    """The second processes, which only record their work and how they were ended. The cache holds one kernel."""
    processes = []
    (tmp_path / f"some{KERNEL_SUFFIX}").touch()
    monkeypatch.setattr(compiling, "cache_folder", lambda: tmp_path)

    def start(work, _):
        waits = []
        processes.append(SimpleNamespace(work=work, waits=waits, end=waits.append))
        return processes[-1]

    monkeypatch.setattr(compiling, "SecondProcess", start)
    return processes


def test_a_first_offer_leaves_the_assets_to_the_second_process_and_the_next_compiles_nothing(tmp_path):
    """The battery's first solve is for its end value, on one thread."""
    command = [sys.executable, "-c", OFFER, sample(tmp_path, "battery")]
    environment = os.environ | {CACHE_VARIABLE: str(tmp_path / "cache")}
    first, second = (
        subprocess.run(command, env=environment, capture_output=True, text=True, check=True) for _ in range(2)
    )
    modules = json.loads(first.stdout)
    assert "selfsched.engines.dp.relaxation.coupling_kernels" in modules
    assert not [name for name in modules if name.endswith(("reserve_kernels", "parametric"))]
    assert first.stderr.count(compiling.NOTICE) == 1
    assert json.loads(second.stdout) == [] and compiling.NOTICE not in second.stderr


@pytest.mark.parametrize("plant", ["hybrid", "battery", "ccgt"])
def test_the_sketch_of_a_sample_plant_needs_the_kernels_of_its_real_problem(plant, tmp_path, monkeypatch):
    case, sketches = selfsched.load_case(sample(tmp_path, plant)), []
    real = offer_problem(case, DAY, scenarios=8).problem
    monkeypatch.setattr(compiling, "_compile_for_problem", sketches.append)
    compiling._compile_for_day(case.plant, case.market, DAY)
    assert compiling._kind(Model(sketches[0])) == compiling._kind(Model(real))


def test_only_a_kernel_of_ours_starts_a_second_process_and_an_error_ends_it(case, started):
    with pytest.raises(KeyboardInterrupt), preparing(case.plant, case.market, DAY, Settings(threads=2)):
        compile_a_kernel("a_users_model")
        assert not started
        compile_a_kernel()
        compile_a_kernel()
        raise KeyboardInterrupt
    assert [process.waits for process in started] == [[0.0]]


def test_an_empty_cache_starts_it_at_once(case, started, tmp_path):
    (tmp_path / f"some{KERNEL_SUFFIX}").unlink()
    with preparing(case.plant, case.market, DAY, Settings(threads=2)):
        assert len(started) == 1
        compile_a_kernel()
    assert len(started) == 1


@pytest.mark.parametrize("lacking", ["threads", "cores", "folder", "dp"])
def test_no_second_process_starts_where_it_cannot_help(lacking, case, started, monkeypatch):
    cores = {0} if lacking == "cores" else {0, 1}
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: cores, raising=False)
    if lacking == "folder":
        monkeypatch.setattr(compiling, "cache_folder", lambda: None)
    settings = Settings(
        threads=1 if lacking == "threads" else None, engine="milp" if lacking == "dp" else "dp"
    )
    with preparing(case.plant, case.market, DAY, settings):
        compile_a_kernel()
    assert not started


@pytest.mark.parametrize("large", [False, True])
def test_a_solve_sends_its_problem_or_a_sketch_of_a_large_one_and_waits(large, case, started, monkeypatch):
    model = Model(offer_problem(case, DAY, scenarios=8).problem)
    monkeypatch.setattr(compiling, "_loaded", set())
    monkeypatch.setattr(compiling, "MOST_NODES_SENT", model.size - large)
    monkeypatch.setattr(compiling, "_step", lambda _: compile_a_kernel())
    compiling.load_kernels(model, threads=2)
    (process,) = started
    assert process.work.args[0].tree.size == (24 if large else model.size)
    assert process.waits[0] == compiling.LONGEST_WAIT_SECONDS
