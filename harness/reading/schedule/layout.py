"""Where in a dispatch file its headings, labels and periods are."""

import re
from dataclasses import dataclass
from pathlib import Path

from harness.errors import InputError
from harness.reading.schedule.cells import Cell, Cells, as_text, read_cells
from harness.reading.schedule.headings import Headings, Term

MOST_PERIODS = 200_000
_MOST_TITLE_ROWS, _LONGEST_LABEL = 30, 60
_SNAPSHOT_COLUMNS = ("period", "timestep", "snapshot", "name")  # of PyPSA's snapshots.csv, over its releases


@dataclass(frozen=True)
class Column:
    place: int
    heading: str
    term: Term


@dataclass(frozen=True)
class Layout:
    cells: Cells
    header_row: int
    columns: list[Column]
    periods: list[tuple[int, list[Cell]]]  # as wide as the header
    labels: list[str]
    absent_names: list[str]  # in the table of names, but not in the file


def read_layout(path: Path, headings: Headings, names: dict[str, Term | None]) -> Layout:
    sheets = read_cells(path)
    found = [(cells, start) for cells in sheets if (start := _header_place(cells, headings, names)) is not None]
    if len(found) > 1:
        listed = ", ".join(cells.origin.rpartition(", ")[2] for cells, _ in found)
        raise InputError(f"{path}: several sheets hold a schedule ({listed}); save the one that is meant by itself")
    for cells in () if found else sheets[:1]:  # its first heading will be named as unknown
        found = [(cells, i) for i, (_, row) in enumerate(cells.rows) if sum(cell != "" for cell in row[1:])][:1]
    if not found:
        raise InputError(f"{path}: needs a column of labels, and then one of MW for each unit, headed BUS:ID")
    cells, start = found[0]
    header_row, header = cells.rows[start][0], [as_text(cell) for cell in cells.rows[start][1]]
    while not header[-1]:
        header.pop()
    periods = _periods(cells, start, len(header))
    label_at = next(i for i in range(len(header)) if header[i] or any(row[i] != "" for _, row in periods))
    if names.get(header[label_at]) or headings.term(header[label_at]):
        raise cells.error(header_row, label_at, "the first column must hold the periods' labels", header[label_at])
    columns = _columns(cells, header_row, header, label_at, periods, headings, names)
    labels = _labels(cells, periods, label_at)
    for (row, column), cause in sorted(cells.hidden.items()):
        if periods[0][0] <= row <= periods[-1][0] and column <= len(header):
            raise cells.error(row, column - 1, cause)
    absent = [name for name, term in names.items() if term and name not in header]
    return Layout(cells, header_row, columns, periods, _snapshots(path, labels) or labels, absent)


def _header_place(cells: Cells, headings: Headings, names: dict[str, Term | None]) -> int | None:
    """A bare bus number could be a value, so it counts only in a row of nothing else."""
    for place, (_, row) in enumerate(cells.rows[:_MOST_TITLE_ROWS]):
        texts = [text for text in map(as_text, row[1:]) if text]
        known = [text for text in texts if text in names or headings.term(text)]
        if known and (known == texts or not all(text.isdecimal() for text in known)):
            return place
    return None


def _periods(cells: Cells, start: int, width: int) -> list[tuple[int, list[Cell]]]:
    rows = cells.rows[start + 1 :]
    if rows and all(re.fullmatch(r"(?i)[(\[]?MW[)\]]?|", as_text(cell)) for cell in rows[0][1][1:]):
        rows = rows[1:] if any(cell != "" for cell in rows[0][1][1:]) else rows
    if not rows:
        raise InputError(f"{cells.origin}: holds no period below its headings")
    if len(rows) > MOST_PERIODS:
        raise InputError(f"{cells.origin}: {len(rows):,} periods are more than the limit of {MOST_PERIODS:,}")
    for number, row in rows:
        if beyond := [i for i in range(width, len(row)) if row[i] != ""]:
            hint = "; is a decimal comma unquoted?" if cells.separator == "," else ""
            raise cells.error(number, beyond[0], f"a value under no heading{hint}")
        if cells.separator and len(row) < width:
            cause = f"the row has {len(row)} of {width} cells; is it cut off? An offline unit needs an empty cell"
            raise cells.error(number, len(row), cause)
        row.extend([""] * (width - len(row)))
    return rows


def _columns(
    cells: Cells,
    header_row: int,
    header: list[str],
    label_at: int,
    periods: list[tuple[int, list[Cell]]],
    headings: Headings,
    names: dict[str, Term | None],
) -> list[Column]:
    """Only a table of names may send several columns to one unit, which then gets their sum."""
    columns: list[Column] = []
    taken: dict[Term, str] = {}
    for place, heading in list(enumerate(header))[label_at + 1 :]:
        if not heading:
            if filled := next((number for number, row in periods if row[place] != ""), None):
                raise cells.error(filled, place, "a value under no heading")
            continue
        term = names[heading] if heading in names else headings.term(heading)
        if term is None and heading not in names:
            hint = "nor is it in the table of names" if names else "for a scheduler's own names, give --unit-names"
            raise cells.error(header_row, place, f"unknown unit {heading[:40]!r}; {hint}. {headings.valid()}")
        if term is None:
            continue
        if term in taken and not (heading in names and taken[term] in names and header.count(heading) == 1):
            raise cells.error(header_row, place, f"{term.unit or term} already has a column", heading)
        taken[term] = heading
        columns.append(Column(place, heading, term))
    if not columns:
        raise InputError(f"{cells.origin}, row {header_row}: no column sets a unit or the load")
    return columns


def _labels(cells: Cells, periods: list[tuple[int, list[Cell]]], place: int) -> list[str]:
    rows: dict[str, int] = {}
    for number, row in periods:
        label = as_text(row[place])
        if not label or len(label) > _LONGEST_LABEL:
            raise cells.error(number, place, f"a period needs a label of 1 to {_LONGEST_LABEL} characters")
        if label in rows:
            cause = f"the label {label!r} is that of row {rows[label]} too; add the date or the offset from UTC"
            raise cells.error(number, place, cause)
        rows[label] = number
    return list(rows)


def _snapshots(path: Path, labels: list[str]) -> list[str]:
    """PyPSA numbers the rows of its export, and keeps their times in a file beside it."""
    beside = path.with_name("snapshots.csv")
    if path.name != "generators-p.csv" or not beside.is_file() or labels != list(map(str, range(len(labels)))):
        return []
    (_, header), *rows = read_cells(beside)[0].rows
    places = [i for i, heading in enumerate(header) if heading in _SNAPSHOT_COLUMNS]
    times = [" ".join(as_text(row[i]) for i in places if i < len(row))[:_LONGEST_LABEL] for _, row in rows]
    return times if len(set(times)) == len(times) == len(labels) and all(times) else []
