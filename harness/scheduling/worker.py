"""One period from start to end, in a worker: its grid is loaded once, for the predictions and the simulations."""

from collections.abc import Iterator
from dataclasses import replace

from harness.errors import InputError
from harness.execution import work
from harness.execution.admission import kind_of
from harness.execution.tasks import Failure, Forecast
from harness.grid.case import Case, Finding
from harness.grid.dispatch import Dispatch, dispatched, roster_of
from harness.grid.events import loss_mw
from harness.grid.variant import Variant
from harness.judging.outcomes import no_forecast
from harness.scheduling.plan import trips_of
from harness.scheduling.study import Brief, PeriodResult, TripResult, unrun
from harness.security.limits import INSECURE, Evidence
from harness.security.screening import discredits_network, needs_simulation, proves_network
from harness.security.unchecked import omitted_losses
from harness.sfr.parameters import GridParameters
from harness.simulation.outcome import Description, Simulation, SolverSettings, Status
from harness.simulation.saved_state import MISMATCH
from harness.study.balance import balance_of, remarks_on


def period(
    base: Case,
    settings: SolverSettings,
    declared: Variant,
    solved_mw: dict[str, float],
    dispatch: Dispatch,
    choices: list[str],
    brief: Brief,
) -> PeriodResult:
    roster = roster_of(base, declared, solved_mw)
    try:
        case, variant = dispatched(base, declared, dispatch, roster)
        description = work.describe(case, settings, variant)
    except InputError as error:
        description = Description(Status.POWER_FLOW_FAILED, str(error))
    grid = description.grid
    trips = trips_of(roster, dispatch, choices, {unit.label: unit.power_mw for unit in grid.units} if grid else {})
    if grid is None or not description.can_run(brief.accepts_flaws):
        return unrun(replace(description, grid=None), trips, brief.predictors)
    known = {kind_of(finding): finding for finding in base.findings}
    new = [f for f in case.findings if kind_of(f) not in known or f.is_material > known[kind_of(f)].is_material]
    findings = (*new, *description.findings)
    point = balance_of(case, grid, roster, dispatch)
    return PeriodResult(
        replace(description, grid=grid if brief.keeps_grid else None, findings=findings),
        _Trips(case, settings, variant, brief).results(grid, trips),
        point,
        "; ".join(
            [
                *_doubtful_findings(findings, brief),
                *(r.text for r in remarks_on(grid, roster, dispatch, point) if r.is_doubt),
            ]
        ),
        omitted_losses(case, grid, trips),
    )


def _doubtful_findings(findings: tuple[Finding, ...], brief: Brief) -> Iterator[str]:
    """A flaw that the whole case can bear may be material among the units of one period."""
    for finding in findings:
        is_unsolved = (finding.kind, finding.model) == (MISMATCH, "power flow")
        if is_unsolved:
            yield "its power flow has no solution within the units' reactive limits"
        elif finding.is_material and not brief.accepts_flaws:
            yield finding.sentence()


class _Trips:
    """A trip that fails stops no other."""

    def __init__(self, case: Case, settings: SolverSettings, variant: Variant, brief: Brief) -> None:
        self._grid, self._brief, self._window_s = (case, settings, variant), brief, settings.rocof_window_s

    def results(self, grid: GridParameters, trips: list[str]) -> list[TripResult]:
        losses_mw = {trip: loss_mw(grid, trip) for trip in trips}
        forecasts = {trip: self._forecast(trip) for trip in trips}
        simulations = self._simulations(forecasts, sorted(trips, key=lambda trip: -losses_mw[trip]))
        results = []
        for trip, forecast in forecasts.items():
            simulation = simulations.get(trip, Simulation(Status.NOT_SIMULATED))
            evidence = Evidence.of_simulation(simulation, self._window_s)
            results.append(TripResult(trip, losses_mw[trip], forecast, simulation.without_trace(), evidence))
        return results

    def _forecast(self, trip: str) -> Forecast:
        names = self._brief.predictors
        try:
            forecast = work.forecast(*self._grid, trip, names, not self._brief.is_long)
        except Exception as error:
            return no_forecast(names, Failure.from_error(error).detail)
        bare = {name: replace(p, trajectory_time_s=(), trajectory_hz=()) for name, p in forecast.predictions.items()}
        return replace(forecast, predictions=bare)

    def _simulation(self, trip: str) -> Simulation:
        try:
            return work.simulate(*self._grid, trip)
        except Exception as error:
            return Simulation(Status.CRASHED, Failure.from_error(error).detail)

    def _simulations(self, forecasts: dict[str, Forecast], largest_first: list[str]) -> dict[str, Simulation]:
        simulating, limits = self._brief.simulating, self._brief.limits
        done: dict[str, Simulation] = {}
        if simulating == "predict":
            return done
        if simulating == "screen" and limits:
            network = {trip: forecast.predictions["network"] for trip, forecast in forecasts.items()}
            for trip in sorted(network, key=lambda trip: network[trip].nadir_hz):
                proofs = [proves_network(network[other], simulation) for other, simulation in done.items()]
                is_proven = self._brief.is_long and bool(proofs) and all(proofs)
                if needs_simulation(limits, network[trip], is_proven=is_proven):
                    done[trip] = self._simulation(trip)
            if not any(discredits_network(limits, network[trip], simulation) for trip, simulation in done.items()):
                return done
        for trip in (trip for trip in largest_first if trip not in done):
            done[trip] = self._simulation(trip)
            verdict = limits.judge(Evidence.of_simulation(done[trip], self._window_s)).word if limits else ""
            if simulating == "decide" and verdict == INSECURE:
                break
        return done
