"""Which column is the frequency, in what unit, and which samples the recorder itself disowns."""

import math
import re
from itertools import takewhile

import numpy as np

from harness.delimited import parse_number
from harness.errors import InputError
from harness.reading.trace import headers
from harness.reading.trace.clock import Clock
from harness.reading.trace.options import TraceOptions
from harness.reading.trace.table import Column, Table
from harness.reading.trace.time_column import is_time_like

FARTHEST_START_PU = 0.02
_UNIT_NAMES = {"hz": "Hz", "mhz": "mHz", "pu": "per unit", "rad/s": "rad/s"}
_DATA_ERROR_BITS = 0xC000  # of a synchrophasor's STAT word; its other bits, such as the trigger, spoil nothing
_BAD_STATUS = re.compile(r"\b(bad|invalid|error|fail\w*|missing|lost|not ok|nok|dropout)\b", re.IGNORECASE)


def choose_channel(table: Table, clock: Clock, options: TraceOptions) -> Column:
    if options.column is not None:
        column = table.named("column", options.column)
        if column in clock.columns or not column.holds_numbers():
            raise table.question(f"column = {options.column!r} names {column}, which holds no frequency.")
        return column
    never = (headers.RATE, headers.STATUS)
    numeric = [column for column in table.columns if column not in clock.columns and column.holds_numbers()]
    numeric = [column for column in numeric if not any(pattern.search(column.words) for pattern in never)]
    named = [column for column in numeric if headers.FREQUENCY.search(column.words)]
    if len(named) > 1:
        named = [
            column
            for column in named
            if not (headers.SETTING.search(column.words) and len(set(column.some_cells)) == 1)
        ]
    # A name such as "F voltage" or "COI angle" says no more than that the column is something else.
    named = [column for column in named if not _names_another(column) or _is_surely_frequency(column)]
    found = named or [column for column in numeric if not _names_another(column) and not is_time_like(column)]
    if not found:
        raise table.question("no column looks like a frequency; if one is, give column, by name or number.")
    if len(found) > 1:
        is_unnamed = not any(column.name for column in table.columns)
        hint = " (Decimal commas need semicolons or tabs between the columns.)" if is_unnamed else ""
        raise table.question(f"cannot tell which column is the frequency; give column, by name or number.{hint}")
    return found[0]


def _names_another(column: Column) -> bool:
    return bool(headers.OTHER_QUANTITY.search(column.words.replace("p u", "")))


def _is_surely_frequency(column: Column) -> bool:
    return bool(re.search(r"fre[qkc]|hz|speed|spd|omega", column.words))


def in_hertz(table: Table, column: Column, time_s: np.ndarray, nominal_hz: float, unit: str) -> tuple[np.ndarray, str]:
    """The column's values, and how they were understood."""
    values = column.numbers
    level = _level_at_event(time_s, values)
    reason = "as set"
    if unit == "auto":
        unit, reason = _unit(table, column, level, nominal_hz)
    base, _, deviation = unit.partition("-")
    scale = {"hz": 1.0, "mhz": 1e-3, "pu": nominal_hz, "rad/s": 1 / math.tau}[base]
    meaning = f"deviation in {_UNIT_NAMES[base]}" if deviation else f"in {_UNIT_NAMES[base]}"
    offset_hz = nominal_hz if deviation else 0.0
    if abs((level * scale + offset_hz) / nominal_hz - 1) > FARTHEST_START_PU:
        raise InputError(
            f"{table.path}, {column}: {level:g} ({unit}) at the event does not fit a {nominal_hz:g} Hz grid"
        )
    return values * scale + offset_hz, f"{meaning}, {reason}"


def _level_at_event(time_s: np.ndarray, values: np.ndarray) -> float:
    """Zeros are left out: they are dropouts, or else deviations that the next samples show to be small."""
    is_usable = np.isfinite(values) & np.isfinite(time_s) & (values != 0)
    time_s, values = time_s[is_usable], values[is_usable]
    before = values[time_s <= 0][np.argsort(time_s[time_s <= 0])][-31:]
    nearest = before if before.size >= 3 else values[np.argsort(np.abs(time_s))][:3]
    return float(np.median(nearest)) if nearest.size else 0.0


def _unit(table: Table, column: Column, level: float, nominal_hz: float) -> tuple[str, str]:
    stated = re.search(r"\b(mhz|millihertz|hz|hertz|pu|p u|per unit)\b", column.words)
    in_header = {"m": "mhz", "h": "hz", "p": "pu"}[stated[1][0]] if stated else None
    if in_header == "mhz":
        return ("mhz" if level > 500 * nominal_hz else "mhz-deviation"), "by its header"
    if abs(level) < 0.5:
        if in_header:
            return f"{in_header}-deviation", "by its header"
        is_listed = headers.PSSE_PROGRAM.search(table.preamble) and re.search(r"\b(FREQ|SPD)\b", column.name)
        if is_listed or headers.PSSE_DEVIATION.search(column.name):
            return "pu-deviation", "as PSS/E writes it"
    else:
        nominal_in = {"hz": nominal_hz, "pu": 1.0, "mhz": 1000 * nominal_hz, "rad/s": math.tau * nominal_hz}
        is_deviation = re.search(r"dev|delta|δ|\bdf\b", column.words)
        for unit, nominal in nominal_in.items():
            if abs(level / nominal - 1) < (FARTHEST_START_PU if is_deviation else 0.25):
                return unit, "by its header" if unit == in_header else "by its values"
        if level > 0 and not is_deviation:
            return "hz", "by its values"
    raise InputError(
        f'{table.path}, {column}: the values are deviations; set unit to "hz-deviation", "mhz-deviation" or '
        '"pu-deviation"'
    )


def status_column(table: Table, channel: Column) -> Column | None:
    """Of several, the one whose name begins most like the channel's, and then the nearest."""

    def likeness(column: Column) -> tuple[int, int]:
        pairs = zip(column.name, channel.name, strict=False)
        return len(list(takewhile(lambda pair: len(set(pair)) == 1, pairs))), -abs(column.number - channel.number)

    found = [column for column in table.columns if column is not channel and headers.STATUS.search(column.words)]
    return max(found, key=likeness, default=None)


def marked_bad(status: Column) -> np.ndarray:
    """Only by marks whose meaning is certain."""
    says_valid = re.search(r"\bvalid", status.words)

    def is_bad(cell: str) -> bool:
        if says_valid and (cell.lower() in ("false", "no") or parse_number(cell) == 0):
            return True
        code = int(cell, 16) if re.fullmatch(r"0[xX][0-9a-fA-F]{1,8}", cell) else parse_number(cell)
        if code is None:
            return bool(_BAD_STATUS.search(cell)) and not cell.lower().startswith("no ")
        return math.isfinite(code) and bool(int(code) & _DATA_ERROR_BITS)

    verdicts = {cell: is_bad(cell) for cell in set(status.cells)}
    return np.array([verdicts[cell] for cell in status.cells])
