"""What is asked of one period, and what comes back. Importable without ANDES."""

from dataclasses import dataclass, field, replace
from math import nan
from typing import Literal

from harness.campaign.plan import PlannedGrid
from harness.campaign.source import Campaign
from harness.execution.tasks import Failure, Forecast, Task, keyed_task
from harness.grid.dispatch import Dispatch, Roster
from harness.judging.outcomes import no_forecast
from harness.scheduling.plan import trips_of
from harness.security.limits import Evidence, Limits
from harness.simulation.outcome import Description, Simulation, Status
from harness.study.balance import Balance

# As the commands of those names; ``decide`` simulates the largest losses first, and stops at one that is insecure.
Simulating = Literal["run", "screen", "predict", "decide"]


@dataclass(frozen=True)
class Brief:
    """The same for every period."""

    predictors: tuple[str, ...]
    simulating: Simulating
    limits: Limits | None  # only where they choose what is simulated, so that other results outlive a change of limit
    accepts_flaws: bool
    is_long: bool = True  # so without the error budget, and screened more thriftily
    keeps_grid: bool = False  # for users' predictors


@dataclass(frozen=True)
class TripResult:
    """Without trajectories, which would take a hundred times the space."""

    trip: str
    loss_mw: float
    forecast: Forecast
    simulation: Simulation
    evidence: Evidence


@dataclass(frozen=True)
class PeriodResult:
    description: Description
    trips: list[TripResult]
    point: Balance = field(default_factory=Balance)
    doubt: str = ""  # why no trip of this period can be called secure
    omitted_losses: str = ""

    @property
    def status(self) -> Status:
        """A period with a run that timed out is tried again next time."""
        is_late = any(trip.simulation.status == Status.TIMED_OUT for trip in self.trips)
        return Status.TIMED_OUT if is_late else self.description.status


def period_task(
    campaign: Campaign, grid: PlannedGrid, roster: Roster, dispatch: Dispatch, brief: Brief
) -> Task[PeriodResult]:
    settings = campaign.spec.solver
    task = keyed_task(
        "harness.scheduling.worker:period",
        PeriodResult,
        campaign.case,
        settings,
        *(grid.variant, roster.solved_mw, dispatch, grid.trip_choices, brief),
    )
    more_s = settings.timeout_s * (len(grid.units) + len(grid.trip_choices))
    return replace(task, deadline_s=task.deadline_s + more_s, is_packed=True)


def unrun(description: Description, trips: list[str], predictors: tuple[str, ...]) -> PeriodResult:
    """Of a period that has no operating point, or whose worker was lost."""
    simulation = Simulation(description.status, description.detail)
    evidence, forecast = Evidence.of_simulation(simulation, 0.0), no_forecast(predictors, description.detail)
    return PeriodResult(description, [TripResult(trip, nan, forecast, simulation, evidence) for trip in trips])


def settled(
    result: PeriodResult | Failure, grid: PlannedGrid, roster: Roster, dispatch: Dispatch, brief: Brief
) -> PeriodResult:
    if isinstance(result, PeriodResult):
        return result
    trips = trips_of(roster, dispatch, grid.trip_choices, {})
    return unrun(Description(result.status, result.detail), trips, brief.predictors)
