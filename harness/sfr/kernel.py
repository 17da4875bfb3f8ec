"""Exact solution of the second-order model for a piecewise-linear power imbalance.

With M = 2H and u(t) the imbalance, the frequency deviation x obeys

    x'' + 2 sigma x' + omega^2 x = (u' + u / Tg) / M

On each straight piece of u, x is a straight line plus a free response. Every user of the closed
form (scalar, batch, several ramps, trajectory) goes through the functions here.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harness.sfr.compiled import compiled, inlined

Floats = NDArray[np.float64]

# Below this a ramp is taken as a jump: its slope would cost more digits than its length is worth.
SHORTEST_RAMP_S = 1e-7


class Model(NamedTuple):
    per_m: float  # 1 / 2H
    per_stiffness: float  # 1 / (D + 1/R)
    sigma: float
    omega_squared: float
    root: float  # sqrt(|sigma^2 - omega^2|)
    oscillates: bool


class State(NamedTuple):
    time_s: float
    imbalance: float
    deviation: float
    rate: float
    lowest: float
    lowest_time_s: float


@inlined
def _model(inertia_s: float, damping: float, droop: float, lag_s: float, lead_s: float) -> Model:
    per_m, per_lag, gain = 0.5 / inertia_s, 1.0 / lag_s, 1.0 / droop
    sigma = 0.5 * ((damping + gain * lead_s * per_lag) * per_m + per_lag)
    omega_squared = (damping + gain) * per_m * per_lag
    excess = sigma * sigma - omega_squared
    return Model(per_m, 1.0 / (damping + gain), sigma, omega_squared, math.sqrt(abs(excess)), excess < 0.0)


@inlined
def _free_response(m: Model, value: float, rate: float, t: float) -> tuple[float, float]:
    """Value and rate, ``t`` later, of the unforced solution."""
    if m.oscillates:
        decay = math.exp(-m.sigma * t)
        even, odd = decay * math.cos(m.root * t), decay * math.sin(m.root * t) / m.root
    else:
        # Written around the slow pole, so that nothing overflows or cancels near critical damping.
        decay = math.exp(-m.omega_squared / (m.sigma + m.root) * t)
        fast = math.expm1(-2.0 * m.root * t)
        even = decay * (1.0 + 0.5 * fast)
        odd = -decay * fast / (2.0 * m.root) if m.root > 0.0 else decay * t
    return (
        value * even + (rate + m.sigma * value) * odd,
        rate * even - (m.sigma * rate + m.omega_squared * value) * odd,
    )


@inlined
def _acceleration(m: Model, value: float, rate: float) -> float:
    return -2.0 * m.sigma * rate - m.omega_squared * value


@inlined
def _first_rising_zero(m: Model, value: float, rate: float) -> float:
    """When an unforced solution first crosses zero upwards; inf if never."""
    odd = rate + m.sigma * value
    if m.oscillates:
        angle = -math.atan2(value * m.root, odd)
        return (angle if angle >= 0.0 else angle + 2.0 * math.pi) / m.root
    if value >= 0.0 or odd + value * m.root <= 0.0:
        return math.inf
    if m.root == 0.0:
        return -value / odd
    return math.log1p(-2.0 * value * m.root / (odd + value * m.root)) / (2.0 * m.root)


@inlined
def _forced_line(m: Model, imbalance: float, slope: float) -> tuple[float, float]:
    """Offset and drift of the straight line that the deviation settles on."""
    drift = slope * m.per_stiffness
    offset = imbalance * m.per_stiffness
    if slope != 0.0:
        offset += (slope * m.per_m - 2.0 * m.sigma * drift) / m.omega_squared
    return offset, drift


@compiled
def _lowest_turn(
    m: Model, value: float, rate: float, drift: float, duration_s: float, end_rate: float, is_monotone: bool
) -> tuple[float, float]:
    """Lowest local minimum of ``drift t`` + free response within a piece, and when; inf if none.

    The total rate is monotone between the zeros of the acceleration, which are known exactly, so
    each such bracket holds at most one minimum.
    """
    acceleration = _acceleration(m, value, rate)
    if drift == 0.0:
        t = _first_rising_zero(m, rate, acceleration)
        return (_free_response(m, value, rate, t)[0], t) if t < duration_s else (math.inf, 0.0)
    turn = math.inf
    if not is_monotone:
        side = -1.0 if acceleration > 0.0 else 1.0
        turn = _first_rising_zero(m, side * acceleration, side * _acceleration(m, rate, acceleration))
        turn = turn % (math.pi / m.root) if m.oscillates else turn
    lowest, when, left, left_rate = math.inf, 0.0, 0.0, rate + drift
    while left < duration_s:
        right = min(turn, duration_s)
        right_rate = end_rate if turn >= duration_s else _free_response(m, value, rate, right)[1] + drift
        if left_rate < 0.0 <= right_rate:
            low, high = left, right
            t = left + (right - left) * left_rate / (left_rate - right_rate)
            for _ in range(200):  # Newton's method, kept inside the bracket by bisection
                free, free_rate = _free_response(m, value, rate, t)
                if free + drift * t < lowest:
                    lowest, when = free + drift * t, t
                low, high = (t, high) if free_rate + drift < 0.0 else (low, t)
                move = (free_rate + drift) / _acceleration(m, free, free_rate)
                if abs(move) < 1e-7 * (1.0 + t) or high - low < 1e-12 * (1.0 + t):
                    break
                t = t - move if low < t - move < high else 0.5 * (low + high)
        if abs(right_rate - drift) < abs(drift) and right > 0.0:
            break  # the swings have become too small ever to reverse the drift
        left, left_rate = right, right_rate
        turn = turn + math.pi / m.root if m.oscillates else math.inf
    return lowest, when


@inlined
def _advance(m: Model, s: State, end_s: float, end_imbalance: float) -> State:
    """Follow one straight piece of the imbalance, or a jump, keeping the lowest point so far."""
    duration_s = end_s - s.time_s
    if duration_s < SHORTEST_RAMP_S:
        rate = s.rate + (end_imbalance - s.imbalance) * m.per_m
        return State(s.time_s, end_imbalance, s.deviation, rate, s.lowest, s.lowest_time_s)
    offset, drift = _forced_line(m, s.imbalance, (end_imbalance - s.imbalance) / duration_s)
    value, rate = s.deviation - offset, s.rate - drift
    end_value, end_rate = _free_response(m, value, rate, duration_s)
    deviation = offset + drift * duration_s + end_value
    lowest, when = s.lowest, s.lowest_time_s
    # The usual piece is short and its rate moves one way without reaching zero: nothing to search.
    is_short = not m.oscillates or m.root * duration_s < math.pi
    bends_one_way = _acceleration(m, value, rate) * _acceleration(m, end_value, end_rate) > 0.0
    if not (is_short and bends_one_way) or s.rate < 0.0 <= end_rate + drift:
        turn, turn_s = _lowest_turn(m, value, rate, drift, duration_s, end_rate + drift, is_short and bends_one_way)
        if offset + turn < lowest:
            lowest, when = offset + turn, s.time_s + turn_s
    if deviation < lowest:
        lowest, when = deviation, end_s
    return State(end_s, end_imbalance, deviation, end_rate + drift, lowest, when)


@inlined
def _settle(m: Model, s: State) -> tuple[float, float]:
    """The lowest deviation ever and its time, once the imbalance stays constant."""
    final = s.imbalance * m.per_stiffness
    value = s.deviation - final
    t = _first_rising_zero(m, s.rate, _acceleration(m, value, s.rate))
    lowest, when = final, math.inf
    if t < math.inf:
        # This quadratic form decays as exp(-2 sigma t) exactly, and is omega^2 value^2 at a turning point.
        invariant = s.rate * (s.rate + 2.0 * m.sigma * value) + m.omega_squared * value * value
        undershoot = -math.sqrt(max(invariant, 0.0) / m.omega_squared) * math.exp(-m.sigma * t)
        # Where the governor's zero cancels a pole, rounding alone would invent a far-off turning point.
        if m.oscillates or undershoot < -1e-13 * abs(value):
            lowest, when = final + undershoot, s.time_s + t
    return (lowest, when) if lowest < s.lowest else (s.lowest, s.lowest_time_s)


@inlined
def _at_trip(m: Model, imbalance: float) -> State:
    return State(0.0, imbalance, 0.0, imbalance * m.per_m, 0.0, 0.0)


@compiled
def one_ramp_nadir(
    loss: float,
    inertia_s: float,
    damping: float,
    droop: float,
    lag_s: float,
    lead_s: float,
    step: float,
    start_s: float,
    full_s: float,
    nominal_hz: float,
) -> tuple[float, float]:
    """Nadir in hertz and its time; both NaN for impossible parameters."""
    if not (
        math.isfinite(loss + inertia_s + damping + lag_s + lead_s + step + full_s + nominal_hz)
        and min(inertia_s, lag_s, nominal_hz) > 0.0
        and min(damping, lead_s) >= 0.0
        and droop > 0.0
        and (damping > 0.0 or droop < math.inf)
        and 0.0 <= start_s <= full_s
    ):
        return math.nan, math.nan
    m = _model(inertia_s, damping, droop, lag_s, lead_s)
    state = _at_trip(m, -loss)
    if step != 0.0:
        state = _advance(m, _advance(m, state, start_s, -loss), full_s, step - loss)
    lowest, when = _settle(m, state)
    return nominal_hz * (1.0 + lowest), when


@compiled
def one_ramp_nadirs(columns: tuple[Floats, ...], frequency_hz: Floats, time_s: Floats) -> None:
    """``one_ramp_nadir`` for each row of ten equally long columns."""
    a, b, c, d, e, f, g, h, j, k = columns
    for i in range(frequency_hz.size):
        frequency_hz[i], time_s[i] = one_ramp_nadir(a[i], b[i], c[i], d[i], e[i], f[i], g[i], h[i], j[i], k[i])


@compiled
def piecewise_nadir(
    system: tuple[float, float, float, float, float], knots_s: Floats, imbalances: Floats
) -> tuple[float, float]:
    """Lowest deviation and its time, for (H, D, R, Tg, T1) and an imbalance through knots from t = 0."""
    m = _model(*system)
    state = _at_trip(m, imbalances[0])
    for k in range(1, knots_s.size):
        state = _advance(m, state, knots_s[k], imbalances[k])
    return _settle(m, state)


@compiled
def piecewise_deviation(
    system: tuple[float, float, float, float, float], knots_s: Floats, imbalances: Floats, times_s: Floats
) -> Floats:
    """The deviation at the given times, for the same arguments as ``piecewise_nadir``."""
    m = _model(*system)
    deviations = np.zeros(times_s.size)
    state = _at_trip(m, imbalances[0])
    for k in range(1, knots_s.size + 1):
        is_last = k == knots_s.size
        end_s = math.inf if is_last else knots_s[k]
        if end_s - state.time_s >= SHORTEST_RAMP_S:
            slope = 0.0 if is_last else (imbalances[k] - state.imbalance) / (end_s - state.time_s)
            offset, drift = _forced_line(m, state.imbalance, slope)
            for i in range(times_s.size):
                if state.time_s <= times_s[i] < end_s:
                    t = times_s[i] - state.time_s
                    free = _free_response(m, state.deviation - offset, state.rate - drift, t)[0]
                    deviations[i] = offset + drift * t + free
        if not is_last:
            state = _advance(m, state, end_s, imbalances[k])
    return deviations
