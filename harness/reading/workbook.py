"""The cells of an xlsx workbook, within limits of size."""

import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import coordinate_to_tuple

from harness.errors import InputError
from harness.files import LARGEST_INPUT_MB, read_bytes

NumberedRows = list[tuple[int, tuple[Any, ...]]]

MOST_CELLS = 2_000_000
_MOST_SHEETS = 1000
_MOST_TAGS = 5 * MOST_CELLS  # a cell takes four, and its share of a row
_MOST_STYLE_TAGS = 500_000
# A row is padded up to its last cell, and a sheet up to its last row, even if that holds only a format.
_MOST_PADDED_CELLS = 10 * MOST_CELLS
_CELLS_PER_ROW = 8  # what a row costs, however empty
# A formula with no stored result, as programs write it. One whose result is empty text has t="str".
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]{1,3}\d+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<>]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_HIDING = (
    (_UNCALCULATED, "its formula was never calculated; open the workbook and save it again"),
    (re.compile(rb'mergeCell ref="([A-Z]{1,3}\d+):'), "it is merged with others; give each cell its own value"),
)


def read_workbook(path: Path) -> dict[str, NumberedRows]:
    """Each sheet's rows with their numbers, less the blank ones.

    Not through pandas, which would turn #DIV/0! into a blank.
    """
    content = io.BytesIO(read_bytes(path))
    try:
        _refuse_large_parts(path, zipfile.ZipFile(content))
        with warnings.catch_warnings(action="ignore"):
            return _sheets(path, openpyxl.load_workbook(content, read_only=True, data_only=True, keep_links=False))
    except InputError:
        raise
    except Exception as error:  # openpyxl and its XML parser raise many kinds
        raise InputError(f"{path}: not a readable xlsx workbook ({error}); it may be empty or truncated") from None


def false_blanks(path: Path) -> dict[str, dict[tuple[int, int], str]]:
    """For a workbook that has been read: by sheet, the row and column of each cell that hides a value, and how."""
    content = io.BytesIO(read_bytes(path))
    with warnings.catch_warnings(action="ignore"):
        sheets = openpyxl.load_workbook(content, read_only=True, keep_links=False).worksheets
    archive, found = zipfile.ZipFile(content), {}
    for sheet in sheets:
        xml = archive.read(sheet._worksheet_path)  # a sheet opened for reading does not know its merged cells
        found[sheet.title] = {
            coordinate_to_tuple(cell.decode()): cause for pattern, cause in _HIDING for cell in pattern.findall(xml)
        }
    return found


def is_blank(value: Any) -> bool:
    return value is None or value != value or (isinstance(value, str) and not value.strip())


def _refuse_large_parts(path: Path, archive: zipfile.ZipFile) -> None:
    """By counting tags, which is a hundred times quicker than parsing them."""
    if sum(member.file_size for member in archive.infolist()) > LARGEST_INPUT_MB * 1e6:
        raise InputError(f"{path}: unpacks to more than the limit of {LARGEST_INPUT_MB} MB")
    tags = cells = 0
    for member in archive.infolist():
        if member.filename.endswith(".xml"):
            part = archive.read(member)
            tags, cells = tags + part.count(b"<"), cells + part.count(b"<c ") + part.count(b"<c>")
            if member.filename.endswith("styles.xml") and part.count(b"<") > _MOST_STYLE_TAGS:
                raise InputError(f"{path}: its formats exceed the limit of {_MOST_STYLE_TAGS:,} entries")
            if member.filename.endswith("workbook.xml") and part.count(b"sheetId") > _MOST_SHEETS:
                raise InputError(f"{path}: more than the limit of {_MOST_SHEETS:,} sheets")
    if cells > MOST_CELLS or tags > _MOST_TAGS:
        raise InputError(f"{path}: more than the limit of {MOST_CELLS:,} cells")


def _sheets(path: Path, workbook: Any) -> dict[str, NumberedRows]:
    sheets: dict[str, NumberedRows] = {}
    padded_cells = characters = 0
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # some writers state them wrongly
        rows = sheets[sheet.title] = []
        for number, cells in enumerate(sheet.iter_rows(values_only=True), 1):
            padded_cells += max(len(cells), _CELLS_PER_ROW)
            if padded_cells > _MOST_PADDED_CELLS:
                raise InputError(
                    f"{path}, {sheet.title} row {number}: the used range spans more than the limit of "
                    f"{_MOST_PADDED_CELLS:,} cells; delete the empty rows and columns around the data"
                )
            if cells.count(None) == len(cells):
                continue
            characters += sum(len(cell) for cell in cells if isinstance(cell, str))  # cells can share one text
            if characters > LARGEST_INPUT_MB * 1e6:
                raise InputError(f"{path}: holds more text than the limit of {LARGEST_INPUT_MB} MB")
            if not all(map(is_blank, cells)):
                rows.append((number, tuple(cells)))
    return sheets
