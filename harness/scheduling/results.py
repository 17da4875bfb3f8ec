"""A schedule's results, in memory and in a folder. docs/schedules.md describes periods.csv."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from harness.judging.results import Manifest, read_table
from harness.judging.schedule_record import ScheduleRecord
from harness.results.folder import PERIODS_FILE

PERIOD_COLUMNS = (
    *("period", "configuration", "status", "verdict", "verdict_by", "verdict_reason", "worst_trip", "worst_loss_mw"),
    *(
        "worst_nadir_hz",
        "nadir_hz",
        "margin_hz",
        "rocof_hz_per_s",
        "largest_loss_mw",
        "load_mw",
        "inertia_mws",
        "ffr_step_mw",
    ),
    *("slack_unit", "slack_excess_mw", "all_trips", "simulated_trips", "insecure_trips", "relays_passed"),
)


@dataclass(frozen=True)
class ScheduleResults:
    manifest: Manifest
    record: ScheduleRecord
    periods: pd.DataFrame  # a row for each period and configuration
    path: Path
    # Those of results.csv and scenarios.csv, only if they were asked for.
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    scenarios: pd.DataFrame = field(default_factory=pd.DataFrame)

    def has_any_result(self) -> bool:
        return bool(self.periods.nadir_hz.notna().any() or any(s.compared for s in self.record.scores.values()))


def read_schedule_results(folder: Path, manifest: Manifest, record: ScheduleRecord) -> ScheduleResults:
    return ScheduleResults(manifest, record, read_table(folder / PERIODS_FILE, PERIOD_COLUMNS), folder)
