"""What a worker does for the search: predict the trips of one grid, without simulating any."""

from dataclasses import dataclass, field

from harness.errors import InputError
from harness.grid.case import Case
from harness.grid.events import select_trips
from harness.grid.units import case_units
from harness.grid.variant import Variant, apply_variant
from harness.simulation.outcome import Description, SolverSettings, Status


@dataclass(frozen=True)
class Guess:
    nadir_hz: float
    warning: str


@dataclass(frozen=True)
class Probe:
    description: Description
    guesses: dict[str, dict[str, Guess]] = field(default_factory=dict)  # by trip, then by predictor
    effective: dict[str, dict[str, float]] = field(default_factory=dict)  # by trip, for users' predictors


def probe(
    case: Case, settings: SolverSettings, variant: Variant, trip_choices: list[str], predictors: list[str]
) -> Probe:
    from harness.execution import work  # only workers import ANDES

    try:
        description = work.describe(case, settings, variant)
    except InputError as error:  # the ranges may meet in a grid that cannot be built
        return Probe(Description(Status.NOT_SIMULATED, str(error)))
    if description.grid is None:
        return Probe(description)
    power_mw = {unit.label: unit.power_mw for unit in description.grid.units}
    guesses, effective = {}, {}
    for trip in select_trips(case_units(apply_variant(case, variant)), trip_choices, power_mw):
        forecast = work.forecast(case, settings, variant, trip, tuple(predictors))
        effective[trip] = forecast.effective
        guesses[trip] = {name: Guess(p.nadir_hz, p.warning) for name, p in forecast.predictions.items()}
    return Probe(description, guesses, effective)
