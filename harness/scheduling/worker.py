"""One period from start to end, in a worker: its grid is loaded once, for the predictions and the simulations."""

from collections.abc import Iterator
from dataclasses import replace

from harness.errors import InputError
from harness.execution import work
from harness.execution.admission import kind_of
from harness.execution.tasks import Failure, Forecast
from harness.grid.case import Case, Finding
from harness.grid.dispatch import Dispatch, Roster, dispatched, roster_of
from harness.grid.events import loss_mw
from harness.grid.variant import Variant
from harness.judging.outcomes import no_forecast
from harness.judging.screening import discredits_network, needs_simulation, proves_network
from harness.judging.security import INSECURE, Evidence
from harness.judging.unchecked import omitted_losses
from harness.scheduling.plan import trips_of
from harness.scheduling.study import NOTABLE_SLACK_SHARE, Brief, OperatingPoint, PeriodResult, TripResult, unrun
from harness.sfr.parameters import GridParameters
from harness.simulation.outcome import Description, Simulation, SolverSettings, Status
from harness.simulation.saved_state import MISMATCH

_SLACK_TOLERANCE_SHARE = 0.02  # of generation: the losses, which a scheduler without a network leaves to the slack
_LEAST_LOAD_SHARE = 0.05  # of the case's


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
    point = _operating_point(case, grid, roster, dispatch)
    return PeriodResult(
        replace(description, grid=grid if brief.keeps_grid else None, findings=findings),
        _Trips(case, settings, variant, brief).results(grid, trips),
        point,
        "; ".join([*_doubtful_findings(findings, brief), *_balance_doubts(grid, roster, dispatch, point)]),
        omitted_losses(case, grid, trips),
    )


def _operating_point(case: Case, grid: GridParameters, roster: Roster, dispatch: Dispatch) -> OperatingPoint:
    row, scheduled_mw = case.tables["Slack"][0], {unit.label: unit.scheduled_mw for unit in roster.online(dispatch)}
    bus = str(row.get("_file_bus", row["bus"]))
    excess_mw = {unit.label: unit.power_mw - scheduled_mw.get(unit.label, 0) for unit in grid.units if unit.bus == bus}
    return OperatingPoint(
        roster.load_mw * roster.load_factor(dispatch),
        sum(unit.inertia_mws for unit in grid.units),
        sum(min(unit.ffr.step_mw, unit.ffr.headroom_mw) for unit in grid.units if unit.ffr),
        max(excess_mw, key=lambda label: abs(excess_mw[label])),
        sum(excess_mw.values()),
    )


def _doubtful_findings(findings: tuple[Finding, ...], brief: Brief) -> Iterator[str]:
    """A flaw that the whole case can bear may be material among the units of one period."""
    for finding in findings:
        is_unsolved = (finding.kind, finding.model) == (MISMATCH, "power flow")
        if is_unsolved:
            yield "its power flow has no solution within the units' reactive limits"
        elif finding.is_material and not brief.accepts_flaws:
            yield finding.sentence()


def _balance_doubts(grid: GridParameters, roster: Roster, dispatch: Dispatch, point: OperatingPoint) -> Iterator[str]:
    """Where the power flow's dispatch is not one that the schedule can have meant."""
    bus, known = grid.unit(point.slack_unit).bus, roster.units | roster.spares
    slacks = [(unit, known[unit.label]) for unit in grid.units if unit.bus == bus]
    power_mw, tolerance_mw = sum(unit.power_mw for unit, _ in slacks), _SLACK_TOLERANCE_SHARE * point.load_mw
    most_mw = sum(max(unit.rating_mva, declared.scheduled_mw) for unit, declared in slacks)
    least_mw = sum(min(declared.scheduled_mw, 0) for _, declared in slacks)
    is_scheduled = all(unit.label in dispatch.power_mw for unit, _ in slacks)
    mismatch = f"generation and load do not match: the slack at bus {bus} would give {power_mw:,.0f} MW"
    if not least_mw - tolerance_mw <= power_mw <= most_mw + tolerance_mw:
        yield f"{mismatch}, on {sum(unit.rating_mva for unit, _ in slacks):,.0f} MVA"
    elif is_scheduled and point.slack_excess_mw < -NOTABLE_SLACK_SHARE * point.load_mw:
        yield f"{mismatch}, so the loss of its scheduled {power_mw - point.slack_excess_mw:,.0f} MW is not tested"
    if point.load_mw < _LEAST_LOAD_SHARE * roster.load_mw:
        yield f"the load is only {point.load_mw:,.3g} MW, against {roster.load_mw:,.0f} in the case; is the file in MW?"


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
