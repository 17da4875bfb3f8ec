"""CSV: read as people save it, and written so that a spreadsheet takes text as text."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.files import read_text

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "null", "none")


@dataclass(frozen=True)
class Sheet:
    path: Path
    rows: list[tuple[int, list[str]]]  # line number and cells, without blank rows

    def number(self, line: int, column: str, cell: str) -> float:
        """NaN for an empty cell."""
        value = math.nan if cell.lower() in _NO_VALUE else parse_number(cell)
        if value is None:
            raise InputError(f"{self.path}, line {line}, {column}: {cell[:40]!r} is not a number")
        return value


def parse_number(cell: str) -> float | None:
    """With a decimal point or a decimal comma. Thousands separators are refused, not guessed at."""
    try:
        return None if "_" in cell else float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


def read_sheet(path: Path) -> Sheet:
    text = read_text(path)
    if hint := re.match(r'"?sep=(.)"?\n', text):
        text = "\n" + text[hint.end() :]
    separator = hint[1] if hint else _separator(text)
    try:
        if separator == " ":
            numbered = list(enumerate((line.split() for line in text.split("\n")), 1))
        else:
            reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
            numbered = [(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}: not readable as CSV: {error}") from None
    rows = [(line, [_unguarded(cell.strip()) for cell in cells]) for line, cells in numbered]
    return Sheet(path, [(line, cells) for line, cells in rows if any(cells)])


def _separator(text: str) -> str:
    """The first candidate that most lines use. The comma comes late, since it may be the decimal mark."""
    lines = [re.sub(r'"[^"]*"', "", line).strip(" ") for line in text[:200_000].split("\n") if line.strip()]
    if sum(bool(re.fullmatch(r"([-+\d.,eE]*\d +)+[-+\d.,eE]*\d", line)) for line in lines) > len(lines) / 2:
        return " "
    for candidate in "\t;|,":
        count, frequency = Counter(line.count(candidate) for line in lines).most_common(1)[0]
        commas_agree = len({line.count(",") for line in lines}) == 1 and "," in lines[0] and candidate not in lines[0]
        if count and frequency >= len(lines) / 2 and not commas_agree:
            return candidate
    return ","


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return "" if value != value else f"{value:.9g}"
        is_risky = isinstance(value, str) and value.startswith(_FORMULA_STARTS) and parse_number(value) is None
        return f"'{value}" if is_risky else value

    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(map(cell, header))
    writer.writerows(map(cell, row) for row in rows)
    return output.getvalue().encode()
