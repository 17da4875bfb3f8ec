"""How far the deepest trip moves under two choices that no case file makes: the swing equation and the load model."""

import math
from dataclasses import dataclass, replace
from typing import Any

from pydantic import BaseModel

from harness.execution.engine import Engine
from harness.execution.tasks import Failure, Forecast, Task, forecast_task, vary_task
from harness.grid.case import MACHINES, Case, rows_of
from harness.grid.variant import Variant
from harness.security.limits import Evidence, Limits
from harness.simulation.outcome import Simulation, SolverSettings

_CONSTANT_CURRENT, _CONSTANT_POWER = (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)


class Alternative(BaseModel):
    change: str
    nadir_hz: float | None
    why_no_nadir: str
    verdict: str  # empty without a limit


class Sensitivity(BaseModel):
    why_not_run: str = ""
    scenario: str = ""
    by: str = ""  # simulation, or network for a trip that was only predicted
    nadir_hz: float | None = None
    verdict: str = ""
    alternatives: list[Alternative] = []


@dataclass(frozen=True)
class DeepestTrip:
    scenario: str
    variant: Variant
    trip: str
    nadir_hz: float
    verdict: str
    is_simulated: bool


def measure_sensitivity(
    case: Case, settings: SolverSettings, limits: Limits, deepest: DeepestTrip, engine: Engine
) -> Sensitivity:
    """Each alternative is found as the trip itself was: by simulation, or else by ``network``."""

    def tried(*changes: tuple[str, Case, Variant]) -> list[Alternative]:
        tasks: dict[str, Task[Any]] = {
            change: vary_task(other_case, settings, variant, deepest.trip)
            if deepest.is_simulated
            else forecast_task(other_case, settings, variant, deepest.trip, ("network",))
            for change, other_case, variant in changes
        }
        engine.complete("Varying the deepest trip", tasks.values())
        return [_alternative(change, task, engine, limits, settings) for change, task in tasks.items()]

    def with_active_load(shares: tuple[float, float, float]) -> tuple[str, Case, Variant]:
        kind = "power" if shares == _CONSTANT_POWER else "current"
        load_model = replace(deepest.variant.load_model, active=shares)
        return f"active load at constant {kind}", case, replace(deepest.variant, load_model=load_model)

    impedance, current, _ = deepest.variant.load_model.active
    voltage_exponent = 2 * impedance + current
    swing, load = tried(
        _other_swing_equation(case, deepest.variant),
        with_active_load(_CONSTANT_POWER if voltage_exponent > 0.5 else _CONSTANT_CURRENT),
    )
    # A weak grid often cannot carry constant power at all, which says nothing about how far the nadir moves.
    halfway = tried(with_active_load(_CONSTANT_CURRENT)) if load.nadir_hz is None and voltage_exponent > 1.5 else []
    return Sensitivity(
        scenario=deepest.scenario,
        by="simulation" if deepest.is_simulated else "network",
        nadir_hz=deepest.nadir_hz,
        verdict=deepest.verdict,
        alternatives=[swing, load, *halfway],
    )


def _other_swing_equation(case: Case, variant: Variant) -> tuple[str, Case, Variant]:
    is_psse = any(row.get("by_speed") for _, row in rows_of(case.tables, MACHINES))
    machines = {
        model: [row | {"by_speed": 0.0 if is_psse else 1.0} for row in rows]
        for model, rows in case.tables.items()
        if model in MACHINES
    }
    return f"{'ANDES' if is_psse else 'PSS/E'}'s swing equation", replace(case, tables=case.tables | machines), variant


def _alternative(change: str, task: Task[Any], engine: Engine, limits: Limits, settings: SolverSettings) -> Alternative:
    result = engine.result(task)
    if isinstance(result, Forecast):
        prediction = result.predictions["network"]
        evidence = Evidence.of_prediction(prediction)
        nadir_hz, why_not = prediction.nadir_hz if prediction.is_conclusive else math.nan, prediction.warning
    else:
        simulation = Simulation(result.status, result.detail) if isinstance(result, Failure) else result
        evidence = Evidence.of_simulation(simulation, settings.rocof_window_s)
        nadir_hz, why_not = simulation.nadir()[0], f"{simulation.status}: {simulation.detail}"
    has_nadir = not math.isnan(nadir_hz)
    return Alternative(
        change=change,
        nadir_hz=nadir_hz if has_nadir else None,
        why_no_nadir="" if has_nadir else why_not,
        verdict=limits.judge(evidence).word,
    )
