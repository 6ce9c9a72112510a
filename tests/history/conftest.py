"""Helpers that write small synthetic downloads and read them back."""

from itertools import count

import pytest

from selfsched.history.reader import read_history
from selfsched.history.source import Source


@pytest.fixture
def write(tmp_path):
    """Write lines, text or bytes to a new file, whose name says nothing of its content."""
    numbers = count(1)

    def write_file(content, name=None):
        path = tmp_path / (name or f"file{next(numbers)}.csv")
        path.parent.mkdir(parents=True, exist_ok=True)
        if not isinstance(content, str | bytes):
            content = "\n".join(content) + "\n"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture
def read(write):
    """Read each content, or path, as one source."""

    def read_files(*contents, kind="day-ahead-price", timezone="America/Chicago", minutes=60, **fields):
        files = tuple(c if hasattr(c, "parent") else write(c) for c in contents)
        return read_history(Source(files, **fields), kind, timezone, minutes)

    return read_files


@pytest.fixture
def workbook(tmp_path):
    """Write {sheet: rows} as an xlsx file."""
    import openpyxl

    def write_book(sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write_book
