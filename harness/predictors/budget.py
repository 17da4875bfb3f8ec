"""The models between ``closed-form`` and ``network``, each dropping one assumption."""

from dataclasses import dataclass, replace

from harness.sfr.aggregation import second_order_model
from harness.sfr.parameters import GridParameters, Unit
from harness.sfr.uniform import UniformModel


@dataclass(frozen=True)
class ErrorBudget:
    """Parts of the ``closed-form`` error. What they leave, ``network``'s own error, is the remainder."""

    governor_reduction_hz: float
    inverter_lags_hz: float
    limits_hz: float
    network_and_load_hz: float


def error_budget(grid: GridParameters, trip: Unit, horizon_s: float, network_hz: float) -> ErrorBudget:
    def uniform_hz(model_grid: GridParameters) -> float:
        return UniformModel(model_grid, model_grid.survivors(trip)).follow(trip.power_mw, horizon_s).lowest()[0]

    unlimited = replace(grid, units=tuple(unit.without_limits() for unit in grid.units))
    ideal = replace(grid, units=tuple(replace(u, ffr=u.ffr.without_lags()) if u.ffr else u for u in unlimited.units))
    reduced_hz = second_order_model(unlimited, trip).lowest()[0]
    ideal_hz, lagged_hz, limited_hz = uniform_hz(ideal), uniform_hz(unlimited), uniform_hz(grid)
    # closed-form allows for a capped droop, so that much of the limits' effect is not an error.
    allowed_for_hz = reduced_hz - second_order_model(grid, trip).lowest()[0]
    return ErrorBudget(
        governor_reduction_hz=reduced_hz - ideal_hz,
        inverter_lags_hz=ideal_hz - lagged_hz,
        limits_hz=lagged_hz - limited_hz - allowed_for_hz,
        network_and_load_hz=limited_hz - network_hz,
    )
