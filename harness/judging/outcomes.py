"""What is known of one trip, put together for its rows."""

import math
from collections.abc import Callable, Iterable, Mapping

from harness.campaign.plan import PlannedGrid
from harness.execution.tasks import Forecast
from harness.grid.events import as_one_unit, load_step, parts_of
from harness.judging.results import OWN_REFERENCE
from harness.judging.rows import Row
from harness.predictors.custom import GuardedPredictor, predict_custom
from harness.predictors.interface import Prediction
from harness.sfr.parameters import GridParameters


def no_forecast(names: Iterable[str], why: str) -> Forecast:
    return Forecast(dict.fromkeys(names, Prediction(math.nan, warning=why)), {}, {}, 0.0)


def all_predictions(
    forecast: Forecast,
    custom: Mapping[str, GuardedPredictor],
    grid: GridParameters | None,
    trip: str,
    why_no_grid: str,
    say: Callable[[str], None],
) -> dict[str, Prediction]:
    """The built-in predictors', and then the users'."""
    return forecast.predictions | {
        name: predict_custom(function, *as_one_unit(grid, trip), say, forecast.effective)
        if grid
        else Prediction(math.nan, warning=why_no_grid)
        for name, function in custom.items()
    }


def shared_wall_s(names: Iterable[str], forecast: Forecast, loading_s: float, trips: int) -> dict[str, float]:
    """Each predictor's share of the work that is done once for the grid."""
    once_s = {"network": forecast.shared_network_wall_s, "effective-loss": forecast.shared_linearising_wall_s}
    return {name: (loading_s + once_s.get(name, 0.0)) / trips for name in names}


def identity_columns(grid: PlannedGrid, grid_name: str, trip: str, loss_mw: float, period: str = "") -> Row:
    first = parts_of(trip)[0]
    bus = step.bus if (step := load_step(first)) else first.rpartition(":")[0]
    return {
        "scenario": f"{grid.name}[{period}]/{trip}" if period else f"{grid.name}/{trip}",
        "paper_case": "" if period else grid.paper_cases.get(trip, ""),
        "configuration": grid.configuration,
        "trip_bus": int(bus) if bus.isdecimal() else bus,
        "trip_unit": trip,
        "loss_mw": loss_mw,
        "reference": OWN_REFERENCE,
        "grid": grid_name,
        "period": period,
    }
