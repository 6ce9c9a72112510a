import os
import subprocess
import sys

import pytest
from support.command_line import run, write_tiny

import selfsched

COMMANDS = ["init", "offer", "solve", "compare", "dispatch", "backtest", "read", "import", "experiments"]


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from selfsched.cli.main import main; main(['--help']);"
        "sys.exit(', '.join({'numpy', 'pandas', 'pydantic', 'numba', 'plotly'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert all(f"\n  {command} " in done.stdout for command in COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command):
    assert run(command, "--help").out.startswith(f"Usage: selfsched {command}")


def test_the_version_is_printed():
    assert run("--version") == (0, f"selfsched {selfsched.__version__}\n", "")


@pytest.mark.parametrize("arguments", [[], ["ofer"], ["offer"], ["solve", "a", "--case", "b", "--gap", "x"]])
def test_a_wrong_command_line_gets_status_2_and_the_usage(arguments):
    ran = run(*arguments)
    assert (ran.status, ran.out) == (2, "")
    assert "Usage: selfsched" in ran.err


def test_a_full_disk_behind_standard_output_is_reported(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("selfsched.cli.planning.print_json", fail)
    ran = run("solve", *write_tiny(tmp_path), "--json")
    assert (ran.status, ran.err.endswith("No space left on device.\n")) == (2, True)


def test_a_closed_pipe_ends_quietly_and_the_files_are_still_written(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "selfsched", "solve", *write_tiny(tmp_path), "--out", tmp_path]
    done = subprocess.run([*command, "--engine", "milp"], stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert done.returncode == 0
    assert "Error" not in done.stderr
    assert (tmp_path / "offers.csv").exists()


@pytest.mark.parametrize(("arguments", "changed"), [("", "True"), ("['--version']", "False")])
def test_the_garbage_collector_is_tuned_only_where_the_command_owns_the_process(arguments, changed):
    script = (
        "import atexit, gc; from selfsched.cli.main import main; before = gc.get_threshold();"
        "atexit.register(lambda: print(gc.get_threshold() != before, gc.get_freeze_count() > 10_000));"
        f"main({arguments})"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, "--version"], text=True)
    assert printed.split()[-2:] == [changed, changed]
