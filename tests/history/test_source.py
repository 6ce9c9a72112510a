"""A source checks its own fields, since a case file passes them through unread."""

import subprocess
import sys

import pytest

from selfsched.core.errors import InputError
from selfsched.history.source import Source


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"files": ()}, "files is empty"),
        ({"files": (3,)}, "files must be a list"),
        ({"data": object()}, "not both"),
        ({"scale": 0}, "scale"),
        ({"scale": float("nan")}, "scale"),
        ({"scale": "2"}, "scale"),
        ({"location": " "}, "location"),
        ({"day_first": "yes"}, "true or false"),
        ({"decimal": ";"}, "decimal"),
        ({"encoding": "base64"}, "encoding"),
        ({"unit": "MJ"}, "unit"),
        ({"interval_minutes": 7.5}, "whole number"),
        ({"file_timezone": "Chicago"}, "America/Chicago"),
        ({"where": "Wind"}, "column=value"),
        ({"time_column": "a", "hour_column": "b"}, "not both"),
    ],
)
def test_a_bad_field_is_named(fields, cause):
    with pytest.raises(InputError, match=cause):
        Source(**{"files": ("a.csv",)} | fields)


def test_ordinary_slips_are_accepted():
    source = Source(files="a.csv", location=51288, unit="mwh")
    assert (source.files, source.location, source.unit) == (("a.csv",), "51288", "MWh")


def test_importing_a_source_does_not_load_pandas():
    code = "import sys, selfsched.history.source, selfsched.history.cells; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
