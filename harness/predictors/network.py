"""``network``: the whole grid, linearised just after the trip."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from harness.predictors.interface import Outlook, Prediction, from_trajectory
from harness.sfr.kernel import Floats
from harness.sfr.linear_grid import STEP_S, LinearSolver, Schedule
from harness.sfr.measures import Trajectory, allowed_error_hz
from harness.simulation.instant import NoSolutionError
from harness.simulation.linearisation import Linearisation, Lineariser

UNSTABLE = "the linear model is unstable, or a machine loses synchronism"

_CHECKPOINTS = 24
_MOST_CORRECTIONS = 3
_LARGE_VOLTAGE_CHANGE_PU = 0.15


@dataclass(frozen=True)
class _Solution:
    trajectory: Trajectory
    changes: Floats  # of every variable, at the checkpoints


def predict_network(lineariser: Lineariser, label: str, outlook: Outlook) -> Prediction:
    """Solve the same linear model again with the terms that it leaves out as a known input.

    Those terms are read at a few checkpoints along the last solution. How far they move the nadir
    tells how far the linear model can be trusted.
    """
    if not lineariser.grid.machines(without=label):
        return Prediction(math.nan, warning="no synchronous machine is left after the trip")
    nominal_hz, started = lineariser.grid.case.nominal_hz, time.perf_counter()
    try:
        with lineariser.after_trip(label) as linear:
            solver = LinearSolver(linear.model)
            prepared = time.perf_counter()
            steps = _checkpoints(outlook.horizon_s)
            at_trip = linear.evaluate(np.zeros(linear.model.masses.size))[:3]
            first = _solve(solver, Schedule(steps, *(np.tile(part, (steps.size, 1)) for part in at_trip)), nominal_hz)
            last = first
            for _ in range(_MOST_CORRECTIONS):
                *parts, switched = map(np.array, zip(*map(linear.evaluate, last.changes), strict=True))
                before, last = last, _solve(solver, Schedule(steps, *parts), nominal_hz)
                if not _is_stable(last, linear) or _moved_hz(before, last) <= _allowed_hz(last):
                    break
    except (NoSolutionError, RuntimeError):
        return Prediction(math.nan, warning="the network has no solution just after the trip")

    if not (_is_stable(first, linear) and _is_stable(last, linear)):
        # Only the stretch before the swings take over means anything.
        trajectory = _before_instability(first, linear, steps)
        warnings = [UNSTABLE]
    else:
        trajectory = last.trajectory
        warnings = _warnings(first, last, linear, switched[steps * STEP_S <= trajectory.lowest()[1]].any())
    prediction = from_trajectory(trajectory, outlook, warnings, prepared - started, time.perf_counter() - prepared)
    return replace(prediction, is_conclusive=False) if UNSTABLE in warnings else prediction


def _checkpoints(horizon_s: float) -> np.ndarray:
    """Steps, closest together just after the trip."""
    return np.unique(np.ceil(np.linspace(0, 1, _CHECKPOINTS + 1) ** 2.2 * horizon_s / STEP_S)).astype(np.int64)


def _solve(solver: LinearSolver, schedule: Schedule, nominal_hz: float) -> _Solution:
    speed_pu, changes = solver.follow(schedule)
    return _Solution(
        Trajectory(np.arange(speed_pu.size, dtype=np.float64) * STEP_S, nominal_hz * (1 + speed_pu)), changes
    )


def _is_sound(solution: _Solution, linear: Linearisation) -> np.ndarray:
    """For each checkpoint: the machines hold together and the voltages are possible."""
    angles = solution.changes[:, linear.angles]
    with np.errstate(all="ignore"):
        swing = np.abs(angles - (angles @ linear.model.machines.weights)[:, None]).max(axis=1)
        return (swing < math.pi) & (np.abs(solution.changes[:, linear.voltages]).max(axis=1) < 0.7)


def _is_stable(solution: _Solution, linear: Linearisation) -> bool:
    return bool(_is_sound(solution, linear).all())


def _before_instability(solution: _Solution, linear: Linearisation, steps: np.ndarray) -> Trajectory:
    sound = np.cumprod(_is_sound(solution, linear)).sum()
    end = max(steps[sound - 1], 1) + 1
    return Trajectory(solution.trajectory.time_s[:end], solution.trajectory.frequency_hz[:end])


def _moved_hz(before: _Solution, after: _Solution) -> float:
    return abs(after.trajectory.lowest()[0] - before.trajectory.lowest()[0])


def _allowed_hz(solution: _Solution) -> float:
    return allowed_error_hz(solution.trajectory.frequency_hz[0] - solution.trajectory.lowest()[0])


def _warnings(first: _Solution, last: _Solution, linear: Linearisation, has_switched: bool) -> list[str]:
    warnings = []
    if (moved_hz := _moved_hz(first, last)) > _allowed_hz(last):
        warnings.append(f"far from linear: the neglected terms move the nadir by {moved_hz:.3f} Hz")
    voltage_pu = np.abs(last.changes[:, linear.voltages] + linear.voltage_jumps_pu).max()
    if voltage_pu > _LARGE_VOLTAGE_CHANGE_PU:
        warnings.append(f"a bus voltage moves by {voltage_pu:.2f} pu")
    if has_switched:
        warnings.append("a stabiliser or inverter leaves its voltage band and changes mode")
    return warnings
