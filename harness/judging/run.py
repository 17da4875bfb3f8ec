"""Run a campaign: load its grids, predict, simulate, and put the rows together."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from harness.campaign.plan import PlannedGrid
from harness.campaign.source import Campaign
from harness.errors import InputError
from harness.execution.admission import Audit, description_of
from harness.execution.engine import Engine
from harness.execution.tasks import Failure, Forecast, Task, forecast_task, simulate_task
from harness.grid.events import loss_mw
from harness.judging.manifest import build_manifest
from harness.judging.outcomes import all_predictions, identity_columns, no_forecast, shared_wall_s
from harness.judging.recordings import against_recording
from harness.judging.results import Results, as_frame
from harness.judging.rows import Outcome, Row, result_rows, scenario_row, trace_file, trace_name, verdict_columns
from harness.judging.safety_margins import safety_margins
from harness.judging.sensitivity import DeepestTrip, Sensitivity, measure_sensitivity
from harness.predictors.custom import GuardedPredictor
from harness.results.folder import ResultsFolder
from harness.security.limits import Evidence, Limits, dropped_relays
from harness.security.screening import discredits_network, needs_simulation
from harness.security.unchecked import NOT_SIMULATED, not_checked, omitted_losses
from harness.sfr.parameters import GridParameters
from harness.simulation.outcome import Description, Simulation, Status

Mode = Literal["run", "screen", "predict"]


@dataclass(frozen=True)
class _Scenario:
    trip: str
    forecast: Task[Forecast] | None
    simulation: Task[Simulation] | None


_Plan = list[tuple[PlannedGrid, list[_Scenario]]]


def limits_of(campaign: Campaign) -> Limits:
    spec = campaign.spec
    return Limits(
        campaign.case.nominal_hz,
        spec.limit_hz,
        spec.rocof_limit_hz_per_s,
        bus_nadir_hz=spec.bus_limit_hz,
        bus_rocof_hz_per_s=spec.bus_rocof_limit_hz_per_s,
    )


class CampaignRun:
    def __init__(
        self,
        campaign: Campaign,
        grids: list[PlannedGrid],
        mode: Mode,
        custom: dict[str, GuardedPredictor] | None = None,
    ) -> None:
        """``custom`` lends it the users' predictors, already loaded."""
        self.campaign, self.grids, self.mode = campaign, grids, mode
        self.limits = limits_of(campaign)
        self.built_in = campaign.built_in_predictors
        if mode == "screen" and not self.limits:
            place = f"{campaign.origin}: " if campaign.entry_name else ""
            raise InputError(f"{place}--screen needs a limit: give --limit-hz, or limit_hz in the campaign file")
        if mode == "screen" and "network" not in self.built_in:
            raise InputError("--screen relies on the network predictor; add --predictor network")
        self.custom = campaign.load_custom_predictors() if custom is None else custom

    def judge(self, engine: Engine, folder: ResultsFolder, audit: Audit, *, is_kept: bool) -> Results:
        """Results that are not kept get no report, and so are spared the work that only it needs."""
        case, settings = self.campaign.case, self.campaign.spec.solver
        limits = replace(self.limits, relays=dropped_relays(audit.findings))
        planned = self._computed(limits, engine)
        losses = self._omitted_losses(planned, engine)
        rows: list[Row] = []
        scenario_rows: list[Row] = []
        candidates: list[DeepestTrip] = []
        for grid, listed in planned:
            description = description_of(self.campaign, grid, engine)
            for scenario in listed:
                loading_s = description.wall_s / len(listed)
                for outcome in self._outcomes(grid, description, scenario, len(listed), engine):
                    standing = verdict_columns(outcome, limits, losses.get(grid.configuration, ""))
                    rows += result_rows(outcome, limits, standing, loading_s)
                    scenario_rows.append(scenario_row(outcome, standing))
                    candidates += _as_candidate(grid, outcome, standing["verdict"])
                    trace = trace_file(outcome.simulation, outcome.predictions, audit.caveat)
                    folder.write(trace_name(outcome.identity["scenario"]), trace)

        statuses = {row["scenario"]: row["status"] for row in scenario_rows}
        manifest = build_manifest(self.campaign, self.grids, audit, self.mode, [*self.built_in, *self.custom], statuses)
        if limits:
            manifest.not_checked = not_checked(limits, settings, audit.findings, losses)
            if Status.NOT_SIMULATED in statuses.values():
                manifest.not_checked.append(f"in trips that were only predicted, {NOT_SIMULATED}")
        if is_kept and candidates:
            deepest = min(candidates, key=lambda candidate: candidate.nadir_hz)
            manifest.sensitivity = measure_sensitivity(case, settings, limits, deepest, engine)
        elif is_kept:
            manifest.sensitivity = Sensitivity(why_not_run="no trip has a nadir by simulation or by network")
        frame = as_frame(rows, audit.caveat)
        if self.mode == "run":  # what screening simulates is no sample
            manifest.safety_margins = safety_margins(self.campaign, self.grids, partial(self._powers_mw, engine), frame)
        return Results(manifest, frame, as_frame(scenario_rows, audit.caveat), folder.path)

    def close(self) -> None:
        for predictor in self.custom.values():
            predictor.close()

    def _computed(self, limits: Limits, engine: Engine) -> _Plan:
        """Every scenario with its tasks done, and without the simulations that were spared."""
        planned = [(grid, list(self._scenarios(grid, engine))) for grid in self.grids]
        if self.mode == "run":  # grid by grid, so that a worker loads each once; short tasks fill the gaps
            by_grid = ([*(s.simulation for s in listed), *(s.forecast for s in listed)] for _, listed in planned)
            engine.complete(
                self.campaign.activity("Simulating and predicting"),
                (task for tasks in by_grid for task in tasks if task),
            )
            return planned
        engine.complete(
            self.campaign.activity("Predicting"), (s.forecast for _, listed in planned for s in listed if s.forecast)
        )
        screened = [(grid, [self._screened(s, limits, engine) for s in listed]) for grid, listed in planned]
        engine.complete(
            self.campaign.activity("Simulating"),
            (s.simulation for _, listed in screened for s in listed if s.simulation),
        )
        final = [
            whole if any(self._discredits_network(s, engine) for s in listed) else (grid, listed)
            for whole, (grid, listed) in zip(planned, screened, strict=True)
        ]
        done = {s.simulation.key for _, listed in screened for s in listed if s.simulation}
        rest = (s.simulation for _, listed in final for s in listed if s.simulation and s.simulation.key not in done)
        engine.complete(self.campaign.activity("Simulating where network proved wrong"), rest)
        return final

    def _omitted_losses(self, planned: _Plan, engine: Engine) -> dict[str, str]:
        """By configuration, since a sweep may spread its trips over its grids."""
        trips: dict[str, set[str]] = {}
        parameters: dict[str, GridParameters] = {}
        for grid, listed in planned:
            trips.setdefault(grid.configuration, set()).update(scenario.trip for scenario in listed)
            if grid.configuration not in parameters and (loaded := description_of(self.campaign, grid, engine).grid):
                parameters[grid.configuration] = loaded
        return {name: omitted_losses(self.campaign.case, loaded, trips[name]) for name, loaded in parameters.items()}

    def _powers_mw(self, engine: Engine, grid: PlannedGrid) -> dict[str, float]:
        loaded = description_of(self.campaign, grid, engine).grid
        return {unit.label: unit.power_mw for unit in loaded.units} if loaded else {}

    def _scenarios(self, grid: PlannedGrid, engine: Engine) -> Iterator[_Scenario]:
        description, spec = description_of(self.campaign, grid, engine), self.campaign.spec
        can_run = description.can_run(spec.grid.accept_flaws)
        for trip in grid.trips(self._powers_mw(engine, grid)):
            arguments = (self.campaign.case, spec.solver, grid.variant, trip)
            yield _Scenario(
                trip,
                forecast_task(*arguments, self.built_in) if can_run else None,
                simulate_task(*arguments) if can_run and grid.is_simulated(trip) else None,
            )

    def _screened(self, scenario: _Scenario, limits: Limits, engine: Engine) -> _Scenario:
        if self.mode == "screen":
            network = self._forecast(scenario, engine, "").predictions["network"]
            if needs_simulation(limits, network):
                return scenario
        return replace(scenario, simulation=None)

    def _discredits_network(self, scenario: _Scenario, engine: Engine) -> bool:
        simulation = engine.result(scenario.simulation) if scenario.simulation else None
        if not isinstance(simulation, Simulation):
            return False
        return discredits_network(self.limits, self._forecast(scenario, engine, "").predictions["network"], simulation)

    def _forecast(self, scenario: _Scenario, engine: Engine, why_not: str) -> Forecast:
        result = engine.result(scenario.forecast) if scenario.forecast else Failure(Status.NOT_SIMULATED, why_not)
        if isinstance(result, Failure):
            return no_forecast(self.built_in, result.detail)
        return result

    def _outcomes(
        self, grid: PlannedGrid, description: Description, scenario: _Scenario, trips: int, engine: Engine
    ) -> Iterator[Outcome]:
        """One for each reference: the simulation, and any traces from elsewhere."""
        forecast = self._forecast(scenario, engine, description.detail)
        parameters = description.grid
        runnable = parameters if scenario.forecast else None
        predictions = all_predictions(forecast, self.custom, runnable, scenario.trip, description.detail, engine.say)
        stored = [bool(task and engine.was_stored(task)) for task in (scenario.simulation, scenario.forecast)]
        is_simulation_stored, is_forecast_stored = stored
        simulation = self._simulation(description, scenario, engine)
        own = Outcome(
            self._identity(grid, scenario.trip, parameters),
            simulation,
            Evidence.of_simulation(simulation, self.campaign.spec.solver.rocof_window_s),
            forecast,
            predictions,
            shared_wall_s(predictions, forecast, description.wall_s, trips),
            is_simulation_stored,
            is_forecast_stored,
        )
        outcomes = [own] if grid.is_simulated(scenario.trip) else []
        outcomes += [against_recording(own, reference) for reference in grid.references.get(scenario.trip, ())]
        first, *others = outcomes
        yield first
        yield from (replace(other, identity=other.identity | {"paper_case": ""}) for other in others)

    def _identity(self, grid: PlannedGrid, trip: str, parameters: GridParameters | None) -> Row:
        swept = self.campaign.spec.sweep.axes() if self.campaign.spec.sweep else {}
        lost_mw = loss_mw(parameters, trip) if parameters else math.nan
        values = {f"sweep_{name}": grid.values.get(name, math.nan) for name in swept}
        return identity_columns(grid, self.campaign.grid_name, trip, lost_mw) | values

    @staticmethod
    def _simulation(description: Description, scenario: _Scenario, engine: Engine) -> Simulation:
        if scenario.forecast is None:
            return Simulation(description.status, description.detail)
        result = engine.result(scenario.simulation) if scenario.simulation else Failure(Status.NOT_SIMULATED, "")
        return Simulation(result.status, result.detail) if isinstance(result, Failure) else result


def _as_candidate(grid: PlannedGrid, outcome: Outcome, verdict: str) -> list[DeepestTrip]:
    """Empty for a scenario with no nadir to compare with."""
    nadir_hz, network = outcome.simulation.nadir()[0], outcome.predictions.get("network")
    if outcome.is_only_predicted and network and network.is_conclusive:
        nadir_hz = network.nadir_hz
    if outcome.is_recording or math.isnan(nadir_hz):
        return []
    scenario, trip = outcome.identity["scenario"], outcome.identity["trip_unit"]
    return [DeepestTrip(scenario, grid.variant, trip, nadir_hz, verdict, not outcome.is_only_predicted)]
