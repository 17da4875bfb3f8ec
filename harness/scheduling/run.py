"""Run a schedule, and write its rows as they come."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, fields, replace

import pandas as pd

from harness.campaign.plan import PlannedGrid
from harness.campaign.sweep import MOST_SCENARIOS
from harness.execution.admission import Audit
from harness.execution.engine import Engine
from harness.execution.tasks import Forecast, forecast_task, simulate_task
from harness.grid.case import Case
from harness.grid.dispatch import dispatched
from harness.grid.variant import Variant
from harness.judging.manifest import build_manifest
from harness.judging.outcomes import all_predictions, identity_columns, shared_wall_s
from harness.judging.results import FORMAT_VERSION, Manifest, as_frame, table_bytes
from harness.judging.rows import (
    BUDGET_PARTS,
    Outcome,
    Row,
    result_rows,
    scenario_row,
    trace_file,
    trace_name,
    verdict_columns,
)
from harness.judging.run import CampaignRun, Mode
from harness.judging.schedule_record import ScheduleRecord
from harness.judging.sensitivity import DeepestTrip, Sensitivity, measure_sensitivity
from harness.results.folder import PERIODS_FILE, ResultsFolder
from harness.scheduling.batches import studied
from harness.scheduling.periods import GRAVITY, period_row
from harness.scheduling.plan import SchedulePlan
from harness.scheduling.results import PERIOD_COLUMNS, ScheduleResults
from harness.scheduling.study import Brief, PeriodResult
from harness.scheduling.tally import Tally
from harness.security.limits import Limits, dropped_relays
from harness.security.unchecked import LARGER_INFEED, NOT_SIMULATED, not_checked
from harness.sfr.aggregation import SfrParameters
from harness.simulation.outcome import Simulation, Status

LONG_SCHEDULE_PREDICTORS = ("closed-form", "network")
_MOST_TRACED = 10
_EXPLAINING_COLUMNS = (
    *(f"{source}_{field.name}" for source in ("derived", "effective") for field in fields(SfrParameters)),
    *(*BUDGET_PARTS, "main_cause"),
)


@dataclass(frozen=True)
class _Worst:
    """A period's least secure trip, with the grid to run it again."""

    scenario: str
    trip: str
    row: Row
    case: Case
    variant: Variant


class ScheduleRun:
    def __init__(self, plan: SchedulePlan, mode: Mode) -> None:
        self.plan, self.mode, self.campaign = plan, mode, plan.campaign
        self._declared = CampaignRun(plan.campaign, plan.grids, mode)
        self._custom, self._built_in = self._declared.custom, self._declared.built_in
        self._is_long, self.notes = plan.scenarios > MOST_SCENARIOS, list(plan.schedule.notes)
        if self._is_long and not plan.campaign.names_built_in_predictors:
            self._built_in = LONG_SCHEDULE_PREDICTORS
            self.notes.append(
                f"With over {MOST_SCENARIOS:,} scenarios, the built-in predictors are {' and '.join(self._built_in)}, "
                "unless --predictor names others."
            )

    def close(self) -> None:
        self._declared.close()

    def judge(
        self, engine: Engine, folder: ResultsFolder, audit: Audit, *, is_kept: bool, keeps_rows: bool
    ) -> ScheduleResults:
        self.plan = self.plan.solved(engine)
        limits = replace(self._declared.limits, relays=dropped_relays(audit.findings))
        tally = Tally([*self._built_in, *self._custom], audit.findings)
        periods: dict[str, list[object]] = {column: [] for column in PERIOD_COLUMNS}
        kept: dict[str, list[Row]] = {"results.csv": [], "scenarios.csv": []}
        losses: dict[str, str] = {}
        marks = {"caveat": audit.caveat, "format_version": FORMAT_VERSION}
        with ExitStack() as stack:
            tables = {name: stack.enter_context(folder.growing_table(name)) for name in kept}
            for label, grid, result, is_stored in self._results(limits, engine):
                own_limits = replace(limits, relays=dropped_relays([*audit.findings, *result.description.findings]))
                outcomes = self._outcomes(label, grid, result, is_stored, engine)
                judged = [(one, verdict_columns(one, own_limits, result.omitted_losses)) for one in outcomes]
                row = period_row(result, judged, limits) | {"period": label, "configuration": grid.configuration}
                loading_s = result.description.wall_s / (len(judged) or 1)
                rows = {
                    "results.csv": [r for one, own in judged for r in result_rows(one, own_limits, own, loading_s)],
                    "scenarios.csv": [self._scenario_row(*pair) for pair in judged],
                }
                for name, listed in rows.items():
                    tables[name].add([one | marks for one in listed])
                    kept[name] += listed if keeps_rows else []
                for column, cells in periods.items():
                    cells.append(row.get(column))
                tally.add_rows(rows["results.csv"], row["verdict"])
                tally.add_findings(result.description.findings, label)
                _keep_gravest_omission(losses, grid.configuration, result.omitted_losses, label)
        frame = as_frame(periods, audit.caveat)
        manifest = self._manifest(audit, tally, limits, losses)
        record = ScheduleRecord(
            file=self.campaign.dispatch.name if self.campaign.dispatch else "",
            periods=len(self.plan.schedule.labels),
            notes=self.notes,
            scores=tally.scores,
            statuses=Counter(tally.statuses.values()),
            verdicts=tally.verdicts,
            traced=self._write_traces(frame, engine, folder, audit.caveat) if is_kept else [],
        )
        manifest.schedule = record
        manifest.sensitivity = self._sensitivity(frame, limits, engine) if is_kept else None
        folder.write(PERIODS_FILE, table_bytes(frame))
        folder.write("manifest.json", manifest.model_dump_json(indent=1).encode() + b"\n")
        frames = (as_frame(listed, audit.caveat) if listed else pd.DataFrame() for listed in kept.values())
        return ScheduleResults(manifest, record, frame, folder.path, *frames)

    def _results(self, limits: Limits, engine: Engine) -> Iterator[tuple[str, PlannedGrid, PeriodResult, bool]]:
        schedule = self.plan.schedule
        brief = Brief(
            self._built_in,
            self.mode,
            limits if self.mode == "screen" else None,
            self.campaign.spec.grid.accept_flaws,
            is_long=self._is_long,
            keeps_grid=bool(self._custom),
        )
        dispatches = map(schedule.dispatch, range(len(schedule.labels)))
        results = studied(self.plan, dispatches, len(schedule.labels), brief, engine, "Checking periods")
        for label, by_configuration in zip(schedule.labels, results, strict=True):
            for grid, (result, is_stored) in zip(self.plan.grids, by_configuration, strict=True):
                yield label, grid, result, is_stored

    def _outcomes(
        self, label: str, grid: PlannedGrid, result: PeriodResult, is_stored: bool, engine: Engine
    ) -> Iterator[Outcome]:
        description = result.description
        for one in result.trips:
            predictions = all_predictions(
                one.forecast, self._custom, description.grid, one.trip, description.detail, engine.say
            )
            yield Outcome(
                identity_columns(grid, self.campaign.grid_name, one.trip, one.loss_mw, label),
                one.simulation,
                one.evidence,
                one.forecast,
                predictions,
                shared_wall_s(predictions, one.forecast, description.wall_s, len(result.trips)),
                is_stored and one.simulation.status != Status.NOT_SIMULATED,
                is_stored,
                doubt=result.doubt,
            )

    def _scenario_row(self, outcome: Outcome, standing: Row) -> Row:
        """Every row has the same columns, since the header is written first."""
        base = outcome.identity | {"status": str(outcome.simulation.status)} | standing
        if self._is_long:
            return base
        return base | dict.fromkeys(_EXPLAINING_COLUMNS, math.nan) | scenario_row(outcome, standing)

    def _manifest(self, audit: Audit, tally: Tally, limits: Limits, losses: dict[str, str]) -> Manifest:
        audit = replace(audit, findings=(*audit.findings, *tally.findings()))
        grids = [replace(grid, paper_cases={}) for grid in self.plan.grids]
        manifest = build_manifest(self.campaign, grids, audit, self.mode, list(tally.scores), {})
        manifest.statuses = tally.statuses
        if limits:
            manifest.not_checked = not_checked(limits, self.campaign.spec.solver, audit.findings, losses)
            manifest.not_checked.append("the way from one period to the next")
            if Status.NOT_SIMULATED in tally.statuses.values():
                manifest.not_checked.append(f"in trips that were only predicted, {NOT_SIMULATED}")
        return manifest

    def _worst(self, row: Row) -> _Worst:
        place = [grid.configuration for grid in self.plan.grids].index(row["configuration"])
        grid, schedule = self.plan.grids[place], self.plan.schedule
        dispatch = schedule.dispatch(schedule.labels.index(row["period"]))
        case, variant = dispatched(self.campaign.case, grid.variant, dispatch, self.plan.rosters[place])
        scenario = identity_columns(grid, "", row["worst_trip"], math.nan, row["period"])["scenario"]
        return _Worst(scenario, row["worst_trip"], row, case, variant)

    def _write_traces(self, periods: pd.DataFrame, engine: Engine, folder: ResultsFolder, caveat: str) -> list[str]:
        """The least secure periods' worst trips are run again, this time keeping their trajectories."""
        if self.mode == "predict":
            return []
        tripped = periods[periods.worst_trip != ""].assign(gravity=lambda frame: frame.verdict.map(GRAVITY))
        chosen = tripped.sort_values(["gravity", "nadir_hz"], na_position="first", kind="stable")[:_MOST_TRACED]
        settings, tasks = self.campaign.spec.solver, {}
        for worst in map(self._worst, chosen.to_dict("records")):
            arguments = (worst.case, settings, worst.variant, worst.trip)
            tasks[worst.scenario] = (simulate_task(*arguments), forecast_task(*arguments, self._built_in))
        engine.complete("Tracing the least secure", (task for pair in tasks.values() for task in pair))
        traced = []
        for scenario, (simulating, forecasting) in tasks.items():
            simulation, forecast = engine.result(simulating), engine.result(forecasting)
            if isinstance(simulation, Simulation) and isinstance(forecast, Forecast) and simulation.time_s:
                folder.write(trace_name(scenario), trace_file(simulation, forecast.predictions, caveat))
                traced.append(scenario)
        return traced

    def _sensitivity(self, periods: pd.DataFrame, limits: Limits, engine: Engine) -> Sensitivity:
        by_network = "network" in self._built_in
        known = periods[periods.nadir_hz.notna() & (periods.nadir_hz == periods.worst_nadir_hz)]
        if known.empty or (self.mode == "predict" and not by_network):
            return Sensitivity(why_not_run="no period has a nadir by simulation or by network")
        worst = self._worst(known.loc[known.nadir_hz.idxmin()].to_dict())
        row = worst.row
        is_simulated = self.mode == "run" or row["verdict_by"] == "simulation"
        deepest = DeepestTrip(worst.scenario, worst.variant, worst.trip, row["nadir_hz"], row["verdict"], is_simulated)
        return measure_sensitivity(worst.case, self.campaign.spec.solver, limits, deepest, engine)


def _keep_gravest_omission(losses: dict[str, str], configuration: str, omitted: str, period: str) -> None:
    """The first period that leaves out a larger infeed, or else the first that leaves out any."""
    is_graver = LARGER_INFEED in omitted and LARGER_INFEED not in losses.get(configuration, "")
    if omitted and (is_graver or not losses.get(configuration)):
        losses[configuration] = f"{omitted}, in period {period} for one"
    losses.setdefault(configuration, "")
