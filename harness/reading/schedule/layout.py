"""Where in a table its headings, labels and periods are."""

import math
import re
from dataclasses import dataclass

import numpy as np

from harness.errors import InputError
from harness.reading.schedule.cells import Cell, Cells, as_text
from harness.reading.schedule.headings import MOST_TITLE_ROWS, Headings
from harness.reading.schedule.megawatts import decimal_mark, megawatts
from harness.sfr.kernel import Floats

Rows = list[tuple[int, list[Cell]]]

MOST_PERIODS = 200_000
LONGEST_LABEL = 60
_WANTED = "a row for each period and a column of MW for each unit"
_LABEL_COLUMN = re.compile(
    r"(?i)(year|month|day|date|hour|time|date.?time|time.?(step|stamp)|snapshot|period|interval|label)( ending| \(.*)?"
)
_OTHER_COLUMN = re.compile(r"(?i)(remark|note|comment|total|sum)s?( generation)?[ _(\[]*(MW)?[)\]]?")
_OTHER_ROW = re.compile(r"(?i)((grand |daily |sub)?totals?|sum|p_?m(ax|in)|p_nom|rating|capacity)[.:]?( \(?MWh?\)?)?")
_STATISTIC = re.compile(r"(?i)(average|avg|mean|median|m(ax|in)(imum)?)[.:]?( \(?MW\)?)?")
_FOOTNOTE = re.compile(r"(?i)[#*].*|(source|note)s?:.*|snapshot")
_UNIT_OF_POWER = re.compile(r"(?i)[(\[]?([kMG]W|p\.?u\.?|%)[)\]]?")


@dataclass(frozen=True)
class Layout:
    cells: Cells
    header_row: int
    headings: dict[int, str]  # of the columns of values, by place
    periods: dict[str, tuple[int, list[Cell]]]  # by label, as wide as the header
    skipped: list[str]  # the rows and columns that are no part of the schedule
    mark: str  # the decimal one

    def values_mw(self, place: int, largest_mw: float = math.inf) -> Floats:
        values_mw = []
        for number, row in self.periods.values():
            try:
                values_mw.append(megawatts(row[place], self.mark, self.cells.separator, largest_mw))
            except ValueError as error:
                raise self.cells.error(number, place, str(error), self.headings[place]) from None
        return np.array(values_mw)


def find_layout(origin: str, sheets: list[Cells], headings: Headings) -> Layout:
    found = [(cells, start) for cells in sheets if (start := _header_place(cells, headings)) is not None]
    if len(found) > 1:
        listed = ", ".join(f"sheet {cells.sheet}" for cells, _ in found)
        raise InputError(f"{origin}: several sheets hold a schedule ({listed}); save the one that is meant by itself")
    for cells in () if found else sheets[:1]:  # its first heading will be named as unknown
        found = [(cells, i) for i, (_, row) in enumerate(cells.rows) if sum(cell != "" for cell in row[1:])][:1]
    if not found:
        raise InputError(f"{origin}: needs a column of labels, and then one of MW for each unit, headed BUS:ID")
    _refuse_units_in_rows(*found[0], headings)
    return layout_at(*found[0], headings)


def layout_at(cells: Cells, start: int, headings: Headings) -> Layout:
    header_row, header = cells.rows[start][0], [as_text(cell) for cell in cells.rows[start][1]]
    rows = cells.rows[start + 1 :]
    if len(rows) > MOST_PERIODS:
        raise InputError(f"{cells.origin}: {len(rows):,} periods are more than the limit of {MOST_PERIODS:,}")
    filled = [i for i, text in enumerate(header) if text or any(row[i] != "" for _, row in rows if row[i:])]
    first, unknown = filled[0], [i for i in filled if not headings.knows(header[i])]
    label_at = [i for i in unknown if i == first or _LABEL_COLUMN.fullmatch(header[i])]
    if not label_at:  # then a column without a heading, or a first one that the table of names ignores
        label_at = [i for i in filled if not header[i]][:1] or ([] if headings.term(header[first]) else [first])
    if not label_at:
        cause = "the first column must hold the periods' labels, unless another is headed hour, time or period"
        raise cells.error(header_row, first, cause, header[first])
    others = [i for i in unknown if i not in label_at and _OTHER_COLUMN.fullmatch(header[i])]
    columns = {i: text for i, text in enumerate(header) if text and i not in label_at + others}
    periods, skipped = _periods(cells, rows, label_at, list(columns))
    _check_rows(cells, list(periods.values()), {*label_at, *others, *columns})
    mark = decimal_mark(row[i] for _, row in periods.values() for i in columns)
    return Layout(cells, header_row, columns, periods, [*skipped, *(f"column {header[i]!r}" for i in others)], mark)


def _header_place(cells: Cells, headings: Headings) -> int | None:
    """A bare bus number could be a value, so it counts only in a row of nothing else."""
    for place, (_, row) in enumerate(cells.rows[:MOST_TITLE_ROWS]):
        texts = [text for text in map(as_text, row[1:]) if text]
        texts = [text for text in texts if not (_LABEL_COLUMN.fullmatch(text) or _OTHER_COLUMN.fullmatch(text))]
        known = list(filter(headings.knows, texts))
        if known and (known == texts or not all(text.isdecimal() for text in known)):
            return place
    return None


def _refuse_units_in_rows(cells: Cells, start: int, headings: Headings) -> None:
    """Hours that are numbered pass for buses, so such a table could be read without a complaint."""

    def units_in(row: list[Cell]) -> list[int]:
        return [i for i, text in enumerate(map(as_text, row)) if headings.knows(text) and not text.isdecimal()]

    (number, header), *rows = cells.rows[start : start + MOST_TITLE_ROWS]
    own, below = set(units_in(header)), [set(units_in(row)) for _, row in rows]
    repeated = [i for i in range(len(header)) if 2 * sum(i in places for places in below) > len(below)]
    if repeated and own <= {repeated[0]}:
        kind = "a long table, with a row for each period and unit," if repeated[0] else "a transposed or long table"
        raise cells.error(number, repeated[0], f"it lists units, but {kind} is not read; give {_WANTED}")
    if not own and as_text(header[0]).lower() in ("unit", "bus", "generator"):
        raise cells.error(number, 0, f"it lists units, but a transposed table is not read; give {_WANTED}")


def _periods(
    cells: Cells, rows: Rows, label_at: list[int], places: list[int]
) -> tuple[dict[str, tuple[int, list[Cell]]], list[str]]:
    """And the rows that are none. A scenario may be called max, so that is a statistic only among times."""

    def texts(row: list[Cell], at: list[int]) -> list[str]:
        return [text for i in at if i < len(row) and (text := as_text(row[i]))]

    units = texts(rows[0][1], places) if rows else []
    if units and {*units, *texts(rows[0][1], label_at)} == {"-"}:  # a row of units that names none
        rows = rows[1:]
    elif units and all(map(_UNIT_OF_POWER.fullmatch, units)):
        if other := [unit for unit in units if "MW" not in unit.upper()]:
            raise InputError(f"{cells.origin}, row {rows[0][0]}: this row of units says {other[0]}; give powers in MW")
        rows = rows[1:]
    labels = [" ".join(texts(row, label_at)) for _, row in rows]
    has_values = [any(row[i] != "" for i in places if i < len(row)) for _, row in rows]
    usual = [label for label, has in zip(labels, has_values, strict=True) if has and not _OTHER_ROW.fullmatch(label)]
    are_times = {bool(re.search(r"\d", label)) for label in usual if not _STATISTIC.fullmatch(label)} == {True}
    most_words = max((len(label.split()) for label in usual), default=0)
    periods, skipped = dict[str, tuple[int, list[Cell]]](), []
    for (number, row), label, has in zip(rows, labels, has_values, strict=True):
        is_prose = are_times and label[:1].isalpha() and (len(label.split()) > most_words or usual[0][:1].isdigit())
        is_text = not has and (is_prose or not label or _FOOTNOTE.fullmatch(label))
        if is_text or _OTHER_ROW.fullmatch(label) or (are_times and _STATISTIC.fullmatch(label)):
            skipped.append(f"row {number} ({label[:20]!r})")
        elif not label or len(label) > LONGEST_LABEL:
            raise cells.error(number, label_at[0], f"a period needs a label of 1 to {LONGEST_LABEL} characters")
        elif label in periods:
            cause = f"the label {label!r} is that of row {periods[label][0]} too; add the date or the offset from UTC"
            raise cells.error(number, label_at[0], cause)
        else:
            periods[label] = number, row
    if not periods:
        raise InputError(f"{cells.origin}: holds no period below its headings")
    return periods, skipped


def _check_rows(cells: Cells, rows: Rows, headed: set[int]) -> None:
    width = max(headed) + 1
    for number, row in rows:
        if beyond := [i for i, cell in enumerate(row) if i not in headed and cell != ""]:
            hint = "; is a decimal comma unquoted?" if cells.separator == "," else ""
            raise cells.error(number, beyond[0], f"a value under no heading{hint}")
        if cells.separator and len(row) < width:
            cause = f"the row has {len(row)} of {width} cells; is it cut off? An offline unit needs an empty cell"
            raise cells.error(number, len(row), cause)
        row.extend([""] * (width - len(row)))
    numbers = {number for number, _ in rows}
    for (number, column), cause in sorted(cells.hidden.items()):
        if number in numbers and column <= width:
            raise cells.error(number, column - 1, cause)
