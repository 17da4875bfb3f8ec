"""The results.csv of a long schedule, of which only a few columns fit in memory."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from harness.delimited import unguarded
from harness.errors import InputError
from harness.judging.results import FORMAT_VERSION
from harness.schema import check_format_version

_LONG_MB, _LARGEST_MB = 20, 3000
_AS_WRITTEN = b"scenario,paper_case,configuration,"


def is_long_table(path: Path) -> bool:
    """One that a spreadsheet has saved in its own way is left to the tolerant reader."""
    try:
        if not (path.is_file() and _LONG_MB * 1e6 < path.stat().st_size <= _LARGEST_MB * 1e6):
            return False
        with path.open("rb") as file:
            return file.read(len(_AS_WRITTEN)) == _AS_WRITTEN
    except OSError:
        return False


def read_long_table(path: Path, columns: Sequence[str]) -> pd.DataFrame:
    numbers = [name for name in columns if name.endswith(("_hz", "format_version"))]
    try:
        kinds = dict.fromkeys(columns, str) | dict.fromkeys(numbers, float)
        empty = {name: [""] for name in numbers}
        rows = pd.read_csv(path, usecols=columns, dtype=kinds, keep_default_na=False, na_values=empty)
    except (ValueError, OSError) as error:
        raise InputError(f"{path}: not a table of results as they were written: {error}") from None
    if rows.format_version.hasnans:
        raise InputError(f"{path}, line {rows.format_version.isna().argmax() + 2}: the row is cut short")
    for found in rows.format_version.unique():
        check_format_version(path, float(found), FORMAT_VERSION)
    return rows.assign(scenario=rows.scenario.map(unguarded), predictor=rows.predictor.map(unguarded))
