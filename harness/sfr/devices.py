"""One time step of every governor and inverter, limits included.

The aggregation and the ``multi-machine`` and ``network`` predictors all use these. Each lag is
advanced exactly for an input that is straight over the step, so zero time constants need no care.
"""

import math
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.sfr.compiled import compiled, inlined
from harness.sfr.kernel import Floats
from harness.sfr.parameters import Ffr, Governor, HydroGovernor, ThermalGovernor

Records = NDArray[Any]

GOVERNOR_STATES = 8
INVERTER_STATES = 5
_KINDS = ("thermal", "hydro", "dashpot")
_GOVERNOR_FIELDS = sorted({f.name for cls in (ThermalGovernor, HydroGovernor) for f in fields(cls)} - {"model"})
_GOVERNOR = np.dtype([(n, float, (4,)) if n.startswith("stage_") else (n, float) for n in _GOVERNOR_FIELDS])
_FFR = np.dtype([(f.name, float) for f in fields(Ffr)])


def governor_records(governors: Sequence[Governor]) -> Records:
    records = np.zeros(len(governors), _GOVERNOR)
    for name in _GOVERNOR_FIELDS if governors else ():
        if name == "kind":
            records[name] = [_KINDS.index(governor.kind) for governor in governors]
        else:
            absent = (0.0,) * 4 if name.startswith("stage_") else 0.0
            records[name] = [getattr(governor, name, absent) for governor in governors]
    return records


def ffr_records(responses: Sequence[Ffr]) -> Records:
    return np.array([tuple(getattr(ffr, f.name) for f in fields(Ffr)) for ffr in responses], _FFR)


@inlined
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inlined
def _lag(output: float, before: float, after: float, lag_s: float, step_s: float) -> float:
    if lag_s <= 0.0:
        return after
    ratio = step_s / lag_s
    # The series is exact to 1e-8 here, and much cheaper than the exponential.
    if ratio < 0.1:
        mean = 1.0 - ratio * (1 / 2 - ratio * (1 / 6 - ratio * (1 / 24 - ratio / 120)))
    else:
        mean = -math.expm1(-ratio) / ratio
    return output + (before - output) * mean * ratio + (after - before) * (1.0 - mean)


@inlined
def _speed_error(g: Any, deviation: float) -> float:
    return clip(deviation, -g.deadband_under_pu, g.deadband_over_pu) - deviation


@inlined
def _step_thermal(g: Any, x: Floats, before: float, after: float, h: float) -> float:
    """States: filter, lead-lag, valve demand, valve, four stages."""
    gain = g.gain_mw_per_pu
    filtered = _lag(x[0], gain * _speed_error(g, before), gain * _speed_error(g, after), g.filter_s, h)
    lagged = _lag(x[1], x[0], filtered, g.lag_s, h)
    demand = lagged + g.lead_s / g.lag_s * (filtered - lagged) if g.lag_s > 0.0 else filtered
    demand = min(demand, g.load_limit_mw - g.load_limit_gain * x[5])
    move = clip(_lag(x[3], x[2], demand, g.servo_s, h) - x[3], -g.closing_mw_per_s * h, g.opening_mw_per_s * h)
    old, new = x[3], clip(x[3] + move, -g.footroom_mw, g.headroom_mw)
    x[0], x[1], x[2], x[3] = filtered, lagged, demand, new
    power = g.direct_share * new - g.damping_mw_per_pu * after
    for i in range(4):
        old, new = x[4 + i], _lag(x[4 + i], old, new, g.stage_s[i], h)
        x[4 + i] = new
        power += g.stage_shares[i] * new
    return power


@inlined
def _step_hydro(g: Any, x: Floats, before: float, after: float, h: float) -> float:
    """States, as changes from rest: filtered error, gate demand, gate, flow, dashpot."""
    is_dashpot = g.kind == 2.0
    feedback = g.permanent_droop_pu * x[1] + (g.temporary_droop_pu * (x[1] - x[4]) if is_dashpot else 0.0)
    error = _lag(x[0], _speed_error(g, before) - feedback, _speed_error(g, after) - feedback, g.filter_s, h)
    # The droop feedback is fast, so the gate's own move within the step is solved for.
    coupling = _lag(0.0, 0.0, g.permanent_droop_pu + g.temporary_droop_pu * is_dashpot, g.filter_s, h)
    if is_dashpot:
        half = 0.5 * h / g.servo_s
        move = half * (x[0] + error) / (1.0 + half * coupling)
    else:
        half = 0.5 * h / g.reset_s
        move = (error - x[0] + half * (x[0] + error)) / (g.temporary_droop_pu + coupling * (1.0 + half))
    move = clip(move, -g.closing_pu_per_s * h, g.opening_pu_per_s * h)
    demand = clip(x[1] + move, g.gate_min_pu - g.gate_pu, g.gate_max_pu - g.gate_pu)
    gate = demand if is_dashpot else _lag(x[2], x[1], demand, g.servo_s, h)
    rest_flow = g.gate_pu * math.sqrt(g.head_pu)
    old_gate, new_gate, flow = g.gate_pu + x[2], max(g.gate_pu + gate, 1e-6), rest_flow + x[3]
    half = 0.5 * h / g.water_s  # the trapezoidal rule leaves a quadratic in the new flow
    known = flow + half * (2.0 * g.head_pu - (flow / max(old_gate, 1e-6)) ** 2)
    flow = 2.0 * known / (1.0 + math.sqrt(max(1.0 + 4.0 * half * known / new_gate**2, 0.0)))
    x[4] = _lag(x[4], x[1], demand, g.reset_s, h)
    x[0], x[1], x[2], x[3] = error - coupling * (demand - x[1]), demand, gate, flow - rest_flow
    power = (flow / new_gate) ** 2 * (flow - g.no_load_flow_pu) - g.head_pu * (rest_flow - g.no_load_flow_pu)
    return g.turbine_mw * power - g.damping_mw_per_pu * after * new_gate


@compiled
def step_governor(g: Any, states: Floats, before_pu: float, after_pu: float, step_s: float) -> float:
    """Advance ``states`` as speed goes from ``before_pu`` to ``after_pu``. Returns the extra MW."""
    if g.kind == 0.0:
        return _step_thermal(g, states, before_pu, after_pu, step_s)
    return _step_hydro(g, states, before_pu, after_pu, step_s)


@compiled
def governor_powers_mw(governors: Records, deviation_pu: Floats, step_s: float) -> Floats:
    """Extra power of each governor (rows) along a given, evenly sampled frequency deviation."""
    powers = np.zeros((governors.size, deviation_pu.size))
    for i in range(governors.size):
        states = np.zeros(GOVERNOR_STATES)
        # A vanishing first step carries the direct feed-through of a deviation that starts with a jump.
        powers[i, 0] = step_governor(governors[i], states, 0.0, deviation_pu[0], 1e-6)
        for k in range(1, deviation_pu.size):
            powers[i, k] = step_governor(governors[i], states, deviation_pu[k - 1], deviation_pu[k], step_s)
    return powers


@inlined
def _ramp(elapsed_s: float, length_s: float, step_s: float) -> float:
    # A ramp shorter than the step is spread over it, which keeps its energy right.
    spread_s = max(length_s, step_s)
    return clip((elapsed_s - 0.5 * length_s) / spread_s + 0.5, 0.0, 1.0)


@inlined
def step_power_mw(f: Any, since_trigger_s: float, step_s: float) -> float:
    """The step's command: delay, ramp, hold, release."""
    rise = _ramp(since_trigger_s - f.step_start_s, f.step_full_s - f.step_start_s, step_s)
    return f.step_mw * (rise - _ramp(since_trigger_s - f.step_full_s - f.hold_s, f.release_s, step_s))


@inlined
def trigger_time_s(f: Any, known_s: float, before_pu: float, after_pu: float, now_s: float, h: float) -> float:
    """When the step was triggered, given the measured deviation over the last step; inf if not yet."""
    if f.trigger_pu == 0.0:
        return 0.0
    if known_s < math.inf or after_pu > -f.trigger_pu:
        return known_s
    return now_s - h * clip((after_pu + f.trigger_pu) / (after_pu - before_pu), 0.0, 1.0)


@inlined
def step_inverter(
    f: Any, x: Floats, triggered_s: float, before_pu: float, after_pu: float, now_s: float, h: float
) -> tuple[float, float]:
    """Returns the extra MW and the trigger time. States: two filters, RoCoF filter, command, power."""
    first = _lag(x[0], before_pu, after_pu, f.angle_filter_s, h)
    measured = _lag(x[1], x[0], first, f.frequency_filter_s, h)
    slow = _lag(x[2], x[1], measured, f.rocof_filter_s, h)
    triggered_s = trigger_time_s(f, triggered_s, x[1], measured, now_s, h)
    command = step_power_mw(f, now_s - triggered_s, h)
    command += f.droop_mw_per_pu * (clip(measured, -f.deadband_pu, f.deadband_pu) - measured)
    if f.rocof_filter_s > 0.0:  # unfiltered synthetic inertia joins the rotating mass instead
        command -= 2.0 * f.inertia_mws * (measured - slow) / f.rocof_filter_s
    command = clip(command, -f.footroom_mw, f.headroom_mw)
    power = _lag(x[4], x[3], command, f.current_lag_s, h)
    x[0], x[1], x[2], x[3], x[4] = first, measured, slow, command, power
    return power, triggered_s
