"""The cells of a CSV file or of a workbook's sheets, in one form."""

from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any
from unicodedata import normalize

from openpyxl.utils import get_column_letter

from harness.delimited import read_sheet
from harness.errors import InputError
from harness.reading.workbook import false_blanks, is_blank, read_workbook

Cell = str | float  # a workbook's numbers stay numbers, and so are never ambiguous
_EXCEL_EPOCH = datetime(1899, 12, 31)


@dataclass(frozen=True)
class Cells:
    origin: str
    rows: list[tuple[int, list[Cell]]]  # with their numbers, less the blank ones
    sheet: str  # its name, or the file's without the suffix
    separator: str = ""  # empty for a workbook
    hidden: dict[tuple[int, int], str] = field(default_factory=dict)  # by row and column from 1: why a blank misleads

    def error(self, row: int, column: int, cause: str, heading: str = "") -> InputError:
        named = f" ({heading[:40]})" if heading else ""
        return InputError(f"{self.origin}, row {row}, column {get_column_letter(column + 1)}{named}: {cause}")


def read_cells(path: Path) -> list[Cells]:
    if path.suffix.lower() in (".xls", ".ods", ".xlsb"):
        raise InputError(f"{path}: this kind of workbook is not read; save it as xlsx or CSV")
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        sheet = read_sheet(path)
        rows: Any = sheet.rows
        return [Cells(str(path), rows, path.stem, sheet.separator)]
    sheets, hidden = read_workbook(path), false_blanks(path)
    return [
        Cells(f"{path}, sheet {name}", [(row, list(map(_cell, cells))) for row, cells in rows], name, "", hidden[name])
        for name, rows in sheets.items()
        if rows
    ]


def as_text(cell: Cell) -> str:
    return " ".join(normalize("NFC", cell).split()) if isinstance(cell, str) else f"{cell:.15g}"


def _cell(value: Any) -> Cell:
    """A spreadsheet takes a typed 30:1 for a time, so times are spelt out again."""
    if is_blank(value):
        return ""
    if isinstance(value, datetime) and value.year > 1900:
        return str((value + timedelta(seconds=0.5)).replace(microsecond=0))
    if isinstance(value, time):
        value = datetime.combine(_EXCEL_EPOCH, value)
    if isinstance(value, datetime):
        value -= _EXCEL_EPOCH
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
    return float(value) if isinstance(value, (int, float)) and not isinstance(value, bool) else str(value).strip()
