"""One scenario's outcome as rows of results.csv and scenarios.csv, and as a trace file."""

import math
import re
from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from harness.delimited import csv_bytes
from harness.execution.tasks import Forecast
from harness.fingerprint import digest
from harness.predictors.interface import Prediction
from harness.security.limits import Evidence, Limits
from harness.security.unchecked import NOT_SIMULATED
from harness.sfr.identification import identify
from harness.simulation.bus_frequency import BusExtremes
from harness.simulation.outcome import Simulation, Status

Row = dict[str, Any]

BUDGET_PARTS = {
    "governor_reduction_hz": "governor reduction",
    "inverter_lags_hz": "inverter lags",
    "limits_hz": "limits",
    "network_and_load_hz": "network and load response",
    "remainder_hz": "remainder",
}
_MOST_TRACE_ROWS = 2000


@dataclass(frozen=True)
class Outcome:
    identity: Row  # the columns that say which scenario this is
    simulation: Simulation  # or a recording in its shape
    evidence: Evidence  # what that shows
    forecast: Forecast
    predictions: dict[str, Prediction]
    shared_wall_s: dict[str, float]  # each predictor's share of the work done once for the grid
    is_simulation_stored: bool
    is_forecast_stored: bool
    is_recording: bool = False
    doubt: str = ""  # of the grid itself, which keeps every trip from being secure

    @property
    def is_only_predicted(self) -> bool:
        return self.simulation.status == Status.NOT_SIMULATED


def leading_predictor(names: Collection[str]) -> str:
    """The one that speaks for a trip that was not simulated."""
    return next(name for name in ("network", "multi-machine", *names) if name in names)


def standing_evidence(outcome: Outcome) -> Evidence:
    """A simulation that fails to decide is never replaced by a prediction."""
    evidence = outcome.evidence
    if outcome.is_only_predicted:
        evidence = Evidence.of_prediction(outcome.predictions[leading_predictor(outcome.predictions)])
    return replace(evidence, doubt="; ".join(filter(None, (evidence.doubt, outcome.doubt))))


def verdict_columns(outcome: Outcome, limits: Limits, omitted_losses: str) -> Row:
    """The verdict that stands."""
    evidence, by = standing_evidence(outcome), "recording" if outcome.is_recording else "simulation"
    unchecked = [omitted_losses]
    if outcome.is_only_predicted:
        by = leading_predictor(outcome.predictions)
        unchecked.append(NOT_SIMULATED)
    if outcome.is_recording:
        limits, unchecked = replace(limits, relays=()), []  # the real relays have had their say
    verdict = limits.judge(evidence)
    return {
        "verdict": verdict.word,
        "verdict_by": by if limits else "",
        "verdict_reason": verdict.reason,
        "not_checked": "; ".join(filter(None, unchecked)) if limits else "",
        "relays_passed": limits.relays_passed(limits.lowest_at_relays_hz(evidence)),
    }


def result_rows(outcome: Outcome, limits: Limits, standing: Row, loading_s: float) -> list[Row]:
    simulation = outcome.simulation
    nadir_hz, nadir_s = simulation.nadir()
    simulated_verdict = limits.judge(outcome.evidence).word if outcome.is_only_predicted else standing["verdict"]
    return [
        outcome.identity
        | {
            "status": str(simulation.status),
            "predictor": name,
            "simulated_nadir_hz": nadir_hz,
            "predicted_nadir_hz": prediction.nadir_hz,
            "error_hz": prediction.nadir_hz - nadir_hz,
            "simulated_time_s": nadir_s,
            "predicted_time_s": prediction.time_s,
            "simulated_rocof_hz_per_s": outcome.evidence.rocof_hz_per_s,
            "predicted_rocof_hz_per_s": prediction.rocof_hz_per_s,
            "min_voltage_pu": simulation.min_voltage_pu,
            "simulation_wall_s": _rough(simulation.wall_s),
            "preparation_wall_s": _rough(prediction.preparation_wall_s + outcome.shared_wall_s[name]),
            "prediction_wall_s": _rough(prediction.prediction_wall_s),
            "simulation_stored": outcome.is_simulation_stored,
            "prediction_stored": outcome.is_forecast_stored and name in outcome.forecast.predictions,
            "simulated_margin_hz": limits.margin_hz(nadir_hz),
            "predicted_margin_hz": limits.margin_hz(prediction.nadir_hz),
            "simulated_verdict": simulated_verdict,
            "predicted_verdict": limits.judge(
                Evidence.of_prediction(prediction, stands_alone=outcome.is_only_predicted)
            ).word,
            "warning": prediction.warning,
            "status_detail": simulation.detail,
        }
        | standing
        | _bus_columns("simulated", simulation.buses if simulation.status == Status.OK else BusExtremes())
        | _bus_columns("predicted", prediction.buses)
        | {"predictor_wall_s": _rough(_own_wall_s(prediction, outcome.shared_wall_s[name] - loading_s))}
        for name, prediction in outcome.predictions.items()
    ]


def _own_wall_s(prediction: Prediction, shared_s: float) -> float:
    """Loading the grid costs every predictor the same, and would hide how they differ."""
    return shared_s + prediction.preparation_wall_s + prediction.prediction_wall_s


def _bus_columns(source: str, buses: BusExtremes) -> Row:
    return {
        f"{source}_bus_nadir_hz": buses.nadir_hz,
        f"{source}_nadir_bus": buses.nadir_bus,
        f"{source}_bus_rocof_hz_per_s": buses.rocof_hz_per_s,
        f"{source}_rocof_bus": buses.rocof_bus,
    }


def _rough(wall_s: float) -> float:
    return float(f"{wall_s:.3g}")


def scenario_row(outcome: Outcome, standing: Row) -> Row:
    simulation, forecast = outcome.simulation, outcome.forecast
    row = (
        outcome.identity
        | {"status": str(simulation.status)}
        | {f"derived_{k}": v for k, v in forecast.parameters.items()}
        | {f"effective_{k}": v for k, v in forecast.effective.items()}
        | standing
    )
    if simulation.status != Status.OK:
        return row
    if forecast.budget_hz and math.isfinite(network_hz := forecast.predictions["network"].nadir_hz):
        budget_hz = forecast.budget_hz | {"remainder_hz": network_hz - simulation.nadir()[0]}
        row |= budget_hz | {"main_cause": BUDGET_PARTS[max(budget_hz, key=lambda part: abs(budget_hz[part]))]}
    if forecast.parameters and simulation.mechanical_mw:
        powers_pu = np.array([simulation.mechanical_mw, simulation.step_mw]) / forecast.parameters["base_mva"]
        row |= {f"identified_{k}": v for k, v in asdict(identify(simulation.trajectory(), *powers_pu)).items()}
    return row


def trace_name(scenario: str) -> str:
    return f"traces/{re.sub('[^A-Za-z0-9]+', '-', scenario).strip('-')[:60]}-{digest(scenario)[:8]}.csv"


def trace_file(simulation: Simulation, predictions: dict[str, Prediction], caveat: str) -> bytes:
    """Every trajectory on the reference's own time stamps."""
    drawn = {name: prediction for name, prediction in predictions.items() if prediction.trajectory_hz}
    time_s = np.array(simulation.time_s or next((p.trajectory_time_s for p in drawn.values()), ()))
    columns = {"time_s": time_s.round(5)}
    if simulation.time_s:
        columns["simulated_hz"] = np.round(simulation.frequency_hz, 5)
    for name, prediction in drawn.items():
        columns[f"{name}_hz"] = np.interp(
            time_s, prediction.trajectory_time_s, prediction.trajectory_hz, right=np.nan
        ).round(5)
    columns |= {f"inverter_{label}_mw": np.round(mw, 2) for label, mw in (simulation.inverter_mw or {}).items()}
    rows = np.array(list(columns.values())).T[:: time_s.size // _MOST_TRACE_ROWS + 1].tolist()
    if caveat and rows:
        return csv_bytes([*columns, "caveat"], [[*row, "" if i else caveat] for i, row in enumerate(rows)])
    return csv_bytes(list(columns), rows)
