"""The closed form, against ANDES and against an ODE solver on the same model."""

import statistics
import timeit
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from harness.bench.measure import Measurement, measure_process
from harness.sfr.closed_form import closed_form_nadir

_SETS = 1_000_000
_EXAMPLE: dict[str, Any] = {
    **{"loss_pu": 0.1, "inertia_s": 4.0, "damping_pu": 1.0, "droop_pu": 0.05, "governor_lag_s": 10.0},
    **{"governor_lead_s": 2.0, "step_pu": 0.03, "step_start_s": 0.05, "step_full_s": 0.35},
}


def mixed_sets(count: int) -> dict[str, Any]:
    """Under- and over-damped, with and without a step, and with nadirs inside and after the ramp."""
    uniform = np.random.default_rng(0).uniform
    start_s = uniform(0, 0.3, count)
    return {
        "loss_pu": uniform(0.02, 0.2, count),
        "inertia_s": uniform(2, 9, count),
        "damping_pu": uniform(0, 12, count),
        "droop_pu": uniform(0.03, 0.1, count),
        "governor_lag_s": uniform(4, 12, count),
        "governor_lead_s": uniform(0, 3, count),
        "step_pu": np.maximum(uniform(-0.03, 0.1, count), 0),
        "step_start_s": start_s,
        "step_full_s": start_s + uniform(0, 1, count),
    }


def solve_mixed_batch() -> None:
    closed_form_nadir(**mixed_sets(_SETS))


def _ode_nadir_hz() -> float:
    loss, h, d, r, lag_s, lead_s, step, start_s, full_s = _EXAMPLE.values()

    def rates(t: float, y: Any) -> list[float]:
        governor = -(y[1] + lead_s / lag_s * (y[0] - y[1])) / r
        ramp = step * min(max((t - start_s) / (full_s - start_s), 0), 1)
        return [(governor - d * y[0] - loss + ramp) / (2 * h), (y[0] - y[1]) / lag_s]

    solution = solve_ivp(rates, (0, 20), [0, 0], rtol=1e-8, atol=1e-11, events=lambda t, y: rates(t, y)[0])
    return float(60 * (1 + solution.y_events[0][:, 0].min()))


def _median_s(function: Any, number: int) -> float:
    function()
    return statistics.median(timeit.repeat(function, number=number, repeat=7)) / number


def kernel_measurements(plain_s: float) -> list[Measurement]:
    sets = mixed_sets(_SETS)
    scalar_s = _median_s(lambda: closed_form_nadir(**_EXAMPLE), 5000)
    batch_s = _median_s(lambda: closed_form_nadir(**sets), 1) / _SETS
    ode_s = _median_s(_ode_nadir_hz, 3)
    _, memory_mb = measure_process("-c", "from harness.bench.kernel import solve_mixed_batch; solve_mixed_batch()")
    return [
        Measurement("plain 20 s ANDES run, 39 buses", plain_s, "s"),
        Measurement("scipy solve_ivp, same model", 1e3 * ode_s, "ms"),
        Measurement(
            "  its nadir differs by",
            1e6 * abs(_ode_nadir_hz() - closed_form_nadir(**_EXAMPLE).frequency_hz),
            "µHz",
        ),
        Measurement("one scalar call", 1e6 * scalar_s, "µs"),
        Measurement("  faster than solve_ivp", ode_s / scalar_s, "x"),
        Measurement("  faster than ANDES", plain_s / scalar_s, "x", at_least=100_000),
        Measurement("a million mixed sets on all cores, per set", 1e9 * batch_s, "ns"),
        Measurement("  faster than ANDES", plain_s / batch_s, "x", at_least=10_000_000),
        Measurement("  peak memory of the whole process", memory_mb, "MB", at_most=500),
    ]
