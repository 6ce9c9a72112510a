"""A second process does its work, cannot make the first fail, and does not outlive it."""

import os
import select
import subprocess
import sys
import time
from functools import partial

import pytest

from selfsched.engines.dp.second_process import SecondProcess

PATIENCE_SECONDS = 60
PARENT = """
import functools, sys, time
from selfsched.engines.dp.second_process import SecondProcess
work = f"import time; pipe = open({sys.argv[1]!r}, 'wb', 0); pipe.write(b'x'); time.sleep(120)"
second = SecondProcess(functools.partial(exec, work, {}), {})
time.sleep(120)
"""


def test_it_finds_this_processs_modules_and_its_variables(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "errand.py").write_text("import os; os.mkdir(os.environ['PLACE'])")
    SecondProcess(partial(__import__, "errand"), {"PLACE": str(tmp_path / "made")}).end(PATIENCE_SECONDS)
    assert (tmp_path / "made").is_dir()


def test_work_that_fails_or_cannot_start_is_silent(tmp_path, monkeypatch, capfd):
    SecondProcess(partial(int, "no number"), {}).end(PATIENCE_SECONDS)
    SecondProcess(partial(print, sys.stdin), {}).end()
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    SecondProcess(int, {}).end()
    assert capfd.readouterr() == ("", "")


def test_ctrl_c_during_the_wait_stops_it(monkeypatch):
    second = SecondProcess(partial(time.sleep, 120), {})
    process = second._process

    def interrupted(*_):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(process, "wait", interrupted)
    with pytest.raises(KeyboardInterrupt):
        second.end(PATIENCE_SECONDS)
    assert process.returncode not in (None, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="there it finishes its work")
def test_it_ends_when_its_parent_is_killed(tmp_path):
    """It holds a named pipe open, which therefore closes when it ends."""
    os.mkfifo(tmp_path / "pipe")
    with (
        subprocess.Popen([sys.executable, "-c", PARENT, tmp_path / "pipe"]) as parent,
        open(tmp_path / "pipe", "rb", 0) as pipe,
    ):
        assert pipe.read(1) == b"x"
        parent.kill()
        assert select.select([pipe], [], [], PATIENCE_SECONDS)[0] and pipe.read(1) == b""
