"""A campaign's results, in memory and in a folder. docs/results.md describes the files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel, field_validator

from harness.delimited import csv_bytes, read_sheet
from harness.errors import InputError
from harness.files import read_json
from harness.grid.case import Finding
from harness.judging.rows import trace_name
from harness.judging.schedule_record import ScheduleRecord
from harness.judging.sensitivity import Sensitivity
from harness.results.folder import ResultsFolder
from harness.schema import check_format_version, validated
from harness.security.limits import Limits, dropped_relays
from harness.simulation.outcome import SolverSettings

FORMAT_VERSION = 1
OWN_REFERENCE = "ANDES"
CORE_COLUMNS = ("scenario", "predictor", "status", "simulated_nadir_hz", "predicted_nadir_hz")
_REPORT_COLUMNS = (
    *(
        "configuration",
        "reference",
        "paper_case",
        "trip_unit",
        "loss_mw",
        "error_hz",
        "warning",
        "status_detail",
    ),
    *("simulated_time_s", "predicted_time_s", "simulated_rocof_hz_per_s", "predicted_rocof_hz_per_s"),
    *("min_voltage_pu", "simulation_wall_s", "preparation_wall_s", "prediction_wall_s", "simulation_stored"),
    *(
        "prediction_stored",
        "simulated_margin_hz",
        "predicted_margin_hz",
        "simulated_verdict",
        "predicted_verdict",
    ),
)
_NUMBER_ENDINGS = (
    "_hz",
    "_s",
    "_mw",
    "_mws",
    "_mva",
    "_pu",
    "_scale",
    "_share",
    "amount",
    "coefficient",
    "_trips",
    "format_version",
)


def stepper_finding(findings: Sequence[Finding]) -> Finding | None:
    """The audit's word that a grid needs ANDES's own stepper."""
    return next((finding for finding in findings if finding.model == "stepper"), None)


class SafetyMargin(BaseModel):
    """Of one predictor, from a sampled sweep."""

    predictor: str
    margin_hz: float | None
    samples: int
    unknown_samples: int  # with no nadir or no prediction
    samples_needed: int | None  # in all, where there is no margin and more samples would give one


class Manifest(BaseModel):
    format_version: int = FORMAT_VERSION
    name: str
    description: str
    created: str
    caveat: str
    mode: str  # run, screen or predict
    grid: str
    nominal_hz: float
    load_models: list[str]
    predictors: list[str]
    swept: list[str]
    limit_hz: float | None
    rocof_limit_hz_per_s: float | None
    tolerance_hz: float
    max_error_hz: dict[str, float]
    solver: SolverSettings
    versions: dict[str, str]
    input_sha256: dict[str, str]
    audit: list[Finding]
    inverters: dict[str, dict[str, str]]  # for each configuration, each unit's types of FFR
    model_parameters: dict[str, float]  # those that the paper publishes
    statuses: dict[str, str]  # of every scenario
    # The first release wrote none of these.
    not_checked: list[str] = []
    sensitivity: Sensitivity | None = None
    recordings: list[str] = []  # how each was read
    safety_margins: list[SafetyMargin] = []
    bus_limit_hz: float | None = None
    bus_rocof_limit_hz_per_s: float | None = None
    schedule: ScheduleRecord | None = None

    @field_validator("solver", mode="before")
    @classmethod
    def _name_the_stepper(cls, solver: Any) -> Any:
        """Before there was a choice, every run used ANDES's own."""
        return {"stepper": "andes"} | solver if isinstance(solver, dict) else solver

    def limits(self) -> Limits:
        return Limits(
            self.nominal_hz,
            self.limit_hz,
            self.rocof_limit_hz_per_s,
            dropped_relays(self.audit),
            bus_nadir_hz=self.bus_limit_hz,
            bus_rocof_hz_per_s=self.bus_rocof_limit_hz_per_s,
        )


@dataclass(frozen=True)
class Results:
    manifest: Manifest
    rows: pd.DataFrame  # one for each scenario and predictor
    scenarios: pd.DataFrame
    path: Path

    def own(self) -> "Results":
        """Our own simulations and predictions, without the recordings."""
        return self._part(is_own=True)

    def recorded(self) -> "Results":
        return self._part(is_own=False)

    def _part(self, *, is_own: bool) -> "Results":
        rows, scenarios = (frame[(frame.reference == OWN_REFERENCE) == is_own] for frame in (self.rows, self.scenarios))
        return replace(self, rows=rows, scenarios=scenarios)

    def trace(self, scenario: str) -> pd.DataFrame | None:
        path = self.path / trace_name(scenario)
        return read_table(path, ["time_s"], may_be_empty=True) if path.is_file() else None

    def has_any_result(self) -> bool:
        is_predicted = (self.rows.status == "not-simulated") & self.rows.predicted_nadir_hz.notna()
        return bool((self.rows.status == "ok").any() or is_predicted.any())

    def save(self, folder: ResultsFolder) -> None:
        save_results(self.manifest, self.rows, self.scenarios, folder)


def save_results(manifest: BaseModel, rows: pd.DataFrame, scenarios: pd.DataFrame, folder: ResultsFolder) -> None:
    folder.write("results.csv", table_bytes(rows))
    folder.write("scenarios.csv", table_bytes(scenarios))
    folder.write("manifest.json", manifest.model_dump_json(indent=1).encode() + b"\n")


def table_bytes(frame: pd.DataFrame) -> bytes:
    return csv_bytes(list(frame.columns), frame.itertuples(index=False, name=None))


def as_frame(rows: list[dict[str, object]] | dict[str, list[object]], caveat: str) -> pd.DataFrame:
    frame = pd.DataFrame(rows).assign(caveat=caveat, format_version=FORMAT_VERSION)
    gapped = [column for column in frame if not column.endswith(_NUMBER_ENDINGS) and frame[column].hasnans]
    return frame.assign(**{column: frame[column].astype(object).fillna("").infer_objects() for column in gapped})


def read_table(
    path: Path,
    needed: Sequence[str],
    *,
    may_be_empty: bool = False,
    only: Sequence[str] = (),
    keeps_partial_rows: bool = False,
) -> pd.DataFrame:
    """One of our tables, even after a spreadsheet has saved it."""
    sheet = read_sheet(path)
    headers = [[cell.lower().replace(" ", "_") for cell in cells] for _, cells in sheet.rows[:20]]
    start = next((i for i, header in enumerate(headers) if needed[0] in header), None)
    missing = list(needed) if start is None else [name for name in needed if name not in headers[start]]
    if start is None or missing:
        raise InputError(f"{path}: not a table of results: no column {', '.join(missing)}")
    header, rows = headers[start], sheet.rows[start + 1 :]
    # A spreadsheet's totals and remarks fill at most one of the columns that make a row.
    keys = [header.index(name) for name in needed[:3]]
    fewest = 1 if keeps_partial_rows else min(len(keys), 2)
    rows = [(line, row) for line, row in rows if sum(any(row[i : i + 1]) for i in keys) >= fewest]
    columns: dict[str, object] = {}
    for i, name in enumerate(header):
        if only and name not in only:
            continue
        cells = [(line, row[i] if i < len(row) else "") for line, row in rows]
        if name in columns:
            raise InputError(f"{path}: the column {name} appears twice")
        if name.endswith(_NUMBER_ENDINGS):
            columns[name] = pd.Series([sheet.number(line, name, cell) for line, cell in cells], dtype=float)
        elif name.endswith("_stored"):
            columns[name] = [cell.lower() == "true" for _, cell in cells]
        elif name:
            columns[name] = [cell for _, cell in cells]
    if overlong := [line for line, row in rows if any(row[len(header) :])]:
        raise InputError(f"{path}, line {overlong[0]}: more cells than the header has; is a decimal comma unquoted?")
    frame = pd.DataFrame(columns)
    for found in frame["format_version"].dropna().unique() if "format_version" in frame else ():
        check_format_version(path, float(found), FORMAT_VERSION)
    if frame.empty and not may_be_empty:
        raise InputError(f"{path}: holds no rows")
    return frame


def read_manifest(folder: Path) -> Manifest:
    path = folder / "manifest.json"
    if not path.exists():
        raise InputError(f"{folder}: has no manifest.json; is it a folder that 'nadir run' wrote?")
    values = read_json(path)
    check_format_version(path, values.get("format_version") if isinstance(values, dict) else None, FORMAT_VERSION)
    return validated(Manifest, values, str(path))


def read_results(folder: Path) -> Results:
    manifest = read_manifest(folder)
    return Results(manifest, *read_tables(folder, manifest.swept), folder)


def read_tables(
    folder: Path, swept: Sequence[str], more_of_rows: Sequence[str] = (), more_of_scenarios: Sequence[str] = ()
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """results.csv and scenarios.csv, which must have the columns of every report, and those given."""
    needed = (*CORE_COLUMNS, *_REPORT_COLUMNS, *(f"sweep_{name}" for name in swept), *more_of_rows)
    rows = read_table(folder / "results.csv", needed)
    if (repeated := rows[rows.duplicated(["scenario", "predictor"])]).size:
        raise InputError(f"{folder / 'results.csv'}: {repeated.scenario.iloc[0]!r} has two rows for one predictor")
    return rows, read_table(folder / "scenarios.csv", ("scenario", "status", "reference", *more_of_scenarios))
