"""The sheets of a workbook as rows of text, so that they are read exactly as a CSV file is."""

import datetime as dt
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import IO

from selfsched.core.errors import InputError
from selfsched.history.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES, check_packing

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_WIDE_CELL = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>')
_CELL_ROW = re.compile(rb'<c r="[A-Z]+(\d+)"')


def is_workbook(stream: IO[bytes]) -> bool:
    """Whether the stream holds an xlsx, xlsb, xls or ods workbook. It is left at its start."""
    magic = stream.read(4)
    try:
        if magic != b"PK\x03\x04":
            return magic == _OLD_EXCEL
        return not _WORKBOOK_PARTS.isdisjoint(zipfile.ZipFile(stream).namelist())
    except zipfile.BadZipFile:
        return False
    finally:
        stream.seek(0)


def read_sheets(
    stream: IO[bytes], name: str, choose: Callable[[list[str]], list[str]] = list
) -> Iterator[tuple[str, list[list[str]]]]:
    """The name and rows of each sheet that `choose` keeps. Empty rows are [], so index + 1 is the row."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        if zipfile.is_zipfile(stream):
            _check_extent(zipfile.ZipFile(stream), name)
        stream.seek(0)
        book = CalamineWorkbook.from_filelike(stream)
        for title in choose([s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]):
            cells = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            rows = (list(map(cell_text, row)) for row in cells)
            yield title, [row if any(row) else [] for row in rows]
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise InputError(
            f"{name} cannot be read as a workbook ({error}). Remove any password, or save it again."
        ) from None


def _check_extent(book: zipfile.ZipFile, name: str) -> None:
    """A sheet is loaded as one full rectangle, so a stray cell far away would exhaust the memory."""
    parts = book.infolist()
    check_packing(
        name, sum(p.compress_size for p in parts), sum(p.file_size for p in parts), MAX_WORKBOOK_BYTES
    )
    for part in (part for part in parts if part.filename.startswith("xl/worksheets/")):
        columns, rows = 26, 0
        with book.open(part) as sheet:
            while xml := sheet.read(16_000_000):
                for letters in set(_WIDE_CELL.findall(xml)):
                    columns = max(columns, sum((c - 64) * 26**n for n, c in enumerate(reversed(letters))))
                if last := _CELL_ROW.match(xml, max(0, xml.rfind(b'<c r="', 0, max(0, xml.rfind(b"</c>"))))):
                    rows = max(rows, int(last[1]))
        if columns * rows > MAX_SHEET_CELLS:
            raise InputError(
                f"{name} has a sheet of {rows:,} rows by {columns:,} columns, above the limit of "
                f"{MAX_SHEET_CELLS:,} cells. Delete any stray cell far from the table, or save it as CSV."
            )


@lru_cache(maxsize=100_000, typed=True)
def cell_text(cell: object) -> str:
    """A typed cell as text that reads back one way only: ISO dates, and a point for the decimal mark."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    if isinstance(cell, dt.date) and cell.year <= 1900:  # 24:00 is kept as the first day of the calendar
        moment = cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
        cell = max(moment - dt.datetime(1899, 12, 31), dt.timedelta())
    if isinstance(cell, dt.datetime):  # a spreadsheet's times drift by fractions of a second
        return (cell + dt.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, dt.timedelta):
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(cell).strip()
