"""Small files give the same rows however they were saved."""

import datetime as dt

import pytest

from selfsched.core.errors import InputError
from selfsched.history.cells import read_rows

ROWS = [["Title"], [], ["name", "cost €"], ["Süd", "1,5"]]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(("separator", "end"), [(";", "\r\n"), ("\t", "\n"), ("|", "\r"), (",", "\n")])
def test_any_encoding_separator_and_line_ending(encoding, separator, end, write):
    lines = ["Title", "", f" name {separator} cost € ", f'Süd{separator}"1,5"']
    assert read_rows(write(end.join(lines).encode(encoding))) == ROWS


def test_bare_decimal_commas_do_not_pass_for_the_separator(write):
    assert read_rows(write("1;2,5\n2;3,5\n")) == [["1", "2,5"], ["2", "3,5"]]


def test_a_declared_separator_and_a_cell_of_two_lines_keep_the_line_numbers(write):
    rows = read_rows(write('sep=;\na,b;c\n"two\nlines";d\ne;f\n'))
    assert rows == [[], ["a,b", "c"], ["two\nlines", "d"], [], ["e", "f"]]


def test_an_open_quotation_that_swallows_rows_is_refused(write):
    with pytest.raises(InputError, match="line 2: a cell never ends"):
        read_rows(write('a,b\n"x,1\ny,2\nz,3\n'))


def test_a_workbooks_cells_become_text_that_reads_one_way(workbook):
    row = [3.0, 0.25, dt.datetime(2024, 2, 1, 13), dt.time(1, 30), dt.timedelta(hours=24), " a "]
    rows = read_rows(workbook({"Empty": [], "Data": [[], row]}))
    assert rows == [[], ["3", "0.25", "2024-02-01 13:00:00", "01:30:00", "24:00:00", "a"]]


def test_a_missing_or_binary_file_is_named(write, tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv cannot be read"):
        read_rows(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="not a text file"):
        read_rows(write(bytes(range(256)) * 4))
