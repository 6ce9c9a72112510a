"""The sheets of a workbook as rows of text, so that they are read exactly as a CSV file is."""

import datetime as dt
import zipfile
from collections.abc import Callable, Iterator
from typing import IO

from selfsched.core.errors import InputError
from selfsched.history.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES, check_size

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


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

    if zipfile.is_zipfile(stream):
        unpacked = sum(part.file_size for part in zipfile.ZipFile(stream).infolist())
        check_size(name, unpacked, MAX_WORKBOOK_BYTES, "unpacks to")
    stream.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(stream)
        for title in choose([s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]):
            sheet = book.get_sheet_by_name(title)
            if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > MAX_SHEET_CELLS:
                raise InputError(
                    f"{name}, sheet {title} spans more than {MAX_SHEET_CELLS:,} cells. Save it as CSV."
                )
            rows = (
                [cell.strip() if type(cell) is str else cell_text(cell) for cell in row]
                for row in sheet.to_python(skip_empty_area=False)
            )
            yield title, [row if any(row) else [] for row in rows]
    except CalamineError as error:
        raise InputError(
            f"{name} cannot be read as a workbook ({error}). Remove any password, or save it again."
        ) from None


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
    return str(cell)
