"""A frequency trace from another simulator or a measurement."""

import re
from pathlib import Path

import numpy as np

from harness.delimited import Sheet, parse_number, read_sheet
from harness.errors import InputError
from harness.sfr.measures import Trajectory

_TIME_HEADER, _FREQUENCY_HEADER = (
    r"^\W*(t|time|zeit|seconds?|sec)(\b|_)",
    r"^\W*f(\b|_)|freq|hz|speed|coi|omega",
)


def read_trace(
    path: Path, nominal_hz: float, event_time_s: float, unit: str = "auto", column: int | str | None = None
) -> Trajectory:
    """In hertz, with time counted from the event."""
    sheet = read_sheet(path)
    start = next((i for i, (_, cells) in enumerate(sheet.rows) if _is_data(cells)), None)
    if start is None:
        raise InputError(f"{path}: no rows of numbers; expected time in seconds, and frequency")
    rows = [(line, cells) for line, cells in sheet.rows[start:] if not cells[0].startswith("#")]
    used = [i for i, cell in enumerate(rows[0][1]) if cell]
    headers = [cells for _, cells in sheet.rows[:start] if sum(map(bool, cells)) >= len(used)]
    names = {i: " ".join(cells[i] for cells in headers[-2:] if i < len(cells)).lower() for i in used}
    time_at, value_at = _columns(path, names, column)
    time_s, values = (_series(sheet, rows, at) for at in (time_at, value_at))
    if re.search(r"(\b|_)(ms|msec|milliseconds?)\b", names[time_at]):
        time_s = time_s / 1000

    # PSS/E starts slightly before zero and repeats the time stamp of an event.
    if (backwards := np.flatnonzero(np.diff(time_s) < 0)).size:
        raise InputError(f"{path}, line {rows[backwards[0] + 1][0]}: time runs backwards")
    is_last_of_stamp = np.append(np.diff(time_s) > 0, True)
    time_s, values = time_s[is_last_of_stamp] - event_time_s, values[is_last_of_stamp]
    if time_s[0] > 1e-6 or (time_s > 0).sum() < 3:
        span = f"{time_s[0] + event_time_s:g} to {time_s[-1] + event_time_s:g} s"
        raise InputError(f"{path}: the trace runs from {span}, which does not cover event_time_s = {event_time_s:g}")
    frequency_hz = _in_hertz(path, values, float(np.interp(0, time_s, values)), nominal_hz, unit)
    at_event_hz = np.interp(0, time_s, frequency_hz)
    before_hz, dip_hz = frequency_hz[(time_s <= 0) & (time_s > -5)], at_event_hz - frequency_hz.min()
    if before_hz.size and before_hz.max() - at_event_hz > max(0.03, 0.2 * dip_hz):
        raise InputError(f"{path}: frequency has already fallen by event_time_s = {event_time_s:g}; is that too late?")
    after = time_s > 1e-9
    return Trajectory(np.append(0.0, time_s[after]), np.append(at_event_hz, frequency_hz[after]))


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return parse_number(filled[0]) is not None and sum(parse_number(cell) is not None for cell in filled) >= 2


def _columns(path: Path, names: dict[int, str], column: int | str | None) -> tuple[int, int]:
    time_at = next((i for i, name in names.items() if re.search(_TIME_HEADER, name)), min(names))
    others = [i for i in names if i != time_at]
    if isinstance(column, int):
        others = [i for i in others if i == column - 1]
    elif column is not None:
        others = [i for i in others if names[i] == column.lower()]
    elif len(others) > 1:
        others = [i for i in others if re.search(_FREQUENCY_HEADER, names[i])]
    if len(others) != 1:
        raise InputError(
            f"{path}: cannot tell which of its {len(names)} columns is the frequency; give 'column', by name or "
            "number. (Decimal commas need semicolons or tabs between the columns.)"
        )
    return time_at, others[0]


def _series(sheet: Sheet, rows: list[tuple[int, list[str]]], at: int) -> np.ndarray:
    series = np.array([sheet.number(line, f"column {at + 1}", "".join(cells[at : at + 1])) for line, cells in rows])
    if not np.isfinite(series).all():
        line = rows[int(np.argmin(np.isfinite(series)))][0]
        raise InputError(f"{sheet.path}, line {line}, column {at + 1}: no value; a gap could hide the nadir")
    return series


def _in_hertz(path: Path, values: np.ndarray, at_event: float, nominal_hz: float, unit: str) -> np.ndarray:
    if unit == "auto" and abs(at_event) < 0.5:
        raise InputError(f'{path}: the values are deviations; set unit to "hz-deviation" or "pu-deviation"')
    if unit == "auto":
        unit = "pu" if at_event < 2 else "hz"
    scale = nominal_hz if unit.startswith("pu") else 1.0
    offset = nominal_hz if unit.endswith("deviation") else 0.0
    if abs((at_event * scale + offset) / nominal_hz - 1) > 0.02:
        raise InputError(f"{path}: {at_event:g} ({unit}) at the event does not fit a {nominal_hz:g} Hz grid")
    frequency_hz = values * scale + offset
    if frequency_hz.min() < 0.5 * nominal_hz:
        raise InputError(f"{path}: the frequency drops to {frequency_hz.min():g} Hz; is a sample missing or cut off?")
    return frequency_hz
