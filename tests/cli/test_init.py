import re
import shlex

from support.command_line import run

from selfsched import load_case
from selfsched.files.sample import sample_files


def test_the_command_that_init_prints_runs(tmp_path):
    printed = run("init", tmp_path / "my plant").out.splitlines()[-1]
    ran = run(*shlex.split(printed)[1:])
    assert ran.status == 0, ran.err
    assert len(re.findall(r"^07-01 \d\d:00 CDT", ran.out, re.M)) == 24
    assert "Expected profit" in ran.out
    assert re.search(r"best .* bound .* gap", ran.err)


def test_init_writes_nothing_where_any_of_its_files_exists(tmp_path):
    (tmp_path / "wind.csv").write_text("mine")
    ran = run("init", tmp_path)
    assert (ran.status, "wind.csv exists already" in ran.err) == (2, True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"wind.csv": "mine"}


def test_the_sample_is_seeded_and_its_commented_keys_are_valid(tmp_path):
    files = sample_files()
    assert files == sample_files()
    (tmp_path / "case.toml").write_text(re.sub(r"^# (\w+ = |\[grid)", r"\1", files["case.toml"], flags=re.M))
    plant = load_case(tmp_path / "case.toml").plant
    assert (plant.export_limit_mw, len(plant.units[0].derates)) == (250, 1)
