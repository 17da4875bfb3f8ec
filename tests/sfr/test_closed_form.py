import itertools
import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from harness import closed_form_nadir, closed_form_trajectory
from harness.sfr.as_printed import as_printed_nadir

NAMES = ["inertia_s", "damping_pu", "droop_pu", "governor_lag_s", "governor_lead_s", "loss_pu", "step_pu"]


def parameters(*values, start_s=0.05, full_s=0.35):
    return dict(zip(NAMES, values, strict=True), step_start_s=start_s, step_full_s=full_s)


TYPICAL = parameters(4, 1, 0.05, 10, 2, 0.1, 0.03)


def integrate(p, end_s):
    """The block diagram itself, in other state variables than the kernel's: (lowest Hz, Hz at end_s)."""
    h, d, r, lag, lead, loss, step = (p[name] for name in NAMES)
    start, full = p["step_start_s"], p["step_full_s"]
    state, lowest = [0.0, 0.0], 0.0
    for piece, (left, right) in enumerate(itertools.pairwise([0, start, full, math.inf])):
        right = min(right, end_s)
        if right - left < 1e-13:
            continue

        def rates(t, y, piece=piece):
            share = (t - start) / (full - start) if piece == 1 else piece / 2
            governor = -(lead / lag * y[0] + (1 - lead / lag) * y[1]) / r
            return [(governor - d * y[0] - loss + step * share) / (2 * h), (y[0] - y[1]) / lag]

        solution = solve_ivp(rates, (left, right), state, "DOP853", rtol=1e-11, atol=1e-14, dense_output=True)
        state = solution.y[:, -1]
        times = np.unique(np.concatenate([np.linspace(a, b, 30) for a, b in itertools.pairwise(solution.t)]))
        for _ in range(3):
            values = solution.sol(times)[0]
            i = np.argmin(values)
            lowest = min(lowest, values[i])
            times = np.linspace(times[max(i - 1, 0)], times[min(i + 1, times.size - 1)], 50)
    return 60 * (1 + lowest), 60 * (1 + state[0])


def assert_matches_solver(p):
    nadir = closed_form_nadir(**p)
    end_s = max(60, p["step_full_s"] + 30, 0 if math.isinf(nadir.time_s) else nadir.time_s + 1)
    lowest_hz, end_hz = integrate(p, end_s)
    final_hz = 60 * (1 + (p["step_pu"] - p["loss_pu"]) / (p["damping_pu"] + 1 / p["droop_pu"]))
    assert nadir.frequency_hz == pytest.approx(min(lowest_hz, final_hz), abs=1e-6)
    assert closed_form_trajectory(end_s, **p) == pytest.approx(end_hz, abs=1e-6)
    if math.isfinite(nadir.time_s):
        assert integrate(p, nadir.time_s)[1] == pytest.approx(nadir.frequency_hz, abs=1e-6)


@pytest.mark.parametrize(
    ("values", "deviation_hz", "time_s", "printed_hz"),
    [
        ((4, 1, 0.05, 10, 0, 0.1, 0.03), -0.908804, 3.004, -1.525),
        ((4, 1, 0.05, 10, 2, 0.1, 0.03), -0.549185, 2.510, -0.978),
        ((4, 1, 0.05, 10, 3, 0.1, 0), -0.647570, 2.451, -0.675),
        ((3, 11, 0.075, 10, 2, 0.1, 0), -0.402500, 1.596, math.nan),
        ((4, 1, 0.05, 10, 2, 0.03, 0.04), -0.032794, 0.253, -0.695),
    ],
)
def test_reference_values(values, deviation_hz, time_s, printed_hz):
    nadir = closed_form_nadir(**parameters(*values))
    assert nadir.frequency_hz - 60 == pytest.approx(deviation_hz, abs=1e-6)
    assert nadir.time_s == pytest.approx(time_s, abs=1e-3)
    printed = as_printed_nadir(**parameters(*values))
    assert printed.frequency_hz - 60 == pytest.approx(printed_hz, abs=1e-3, nan_ok=True)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    st.tuples(
        st.floats(1, 12),
        st.floats(0, 40),
        st.floats(0.02, 0.5),
        st.floats(0.5, 20),
        st.floats(0, 8),
        st.floats(-0.05, 0.3),
        st.floats(-0.05, 0.4),
    ),
    st.floats(0, 6),
    st.floats(0, 25),
)
def test_matches_an_ode_solver(values, start_s, ramp_s):
    assert_matches_solver(parameters(*values, start_s=start_s, full_s=start_s + ramp_s))


@pytest.mark.parametrize("nudge", [0, 1e-15, -1e-15, 1e-9, -1e-9, 1e-4, -1e-4])
def test_critical_damping(nudge):
    # 2 sigma = (0 + 4 x 0.75) / 4 + 0.25 = 1 and omega^2 = 4 / 16 = 0.25
    assert_matches_solver(parameters(2, 0, 0.25, 4, 3 + nudge, 0.1, 0.03))


@pytest.mark.parametrize("ramp_s", [0, 1e-12, 9e-8, 2e-7, 1e-5, 200])
@pytest.mark.parametrize("step_pu", [0.03, 0.3, -0.03])
def test_ramps_of_any_length(ramp_s, step_pu):
    assert_matches_solver(parameters(1, 0, 0.02, 10, 0, 0.1, step_pu, start_s=0.2, full_s=0.2 + ramp_s))


@pytest.mark.parametrize(("droop_pu", "lead_s"), [(0.05, 10), (0.05, 15), (math.inf, 0)])
def test_without_overshoot_the_nadir_is_only_approached(droop_pu, lead_s):
    nadir = closed_form_nadir(**parameters(4, 1, droop_pu, 10, lead_s, 0.1, 0))
    assert nadir.frequency_hz == pytest.approx(60 * (1 - 0.1 / (1 + 1 / droop_pu)))
    assert nadir.time_s == math.inf


def test_arrays_broadcast_and_agree_with_scalars():
    inertia_s, loss_pu = np.linspace(1, 9, 70_000)[:, None], [0.02, 0.2]
    batch = closed_form_nadir(**TYPICAL | {"inertia_s": inertia_s, "loss_pu": loss_pu, "nominal_hz": 50})
    assert batch.frequency_hz.shape == batch.time_s.shape == (70_000, 2)
    last = closed_form_nadir(**TYPICAL | {"inertia_s": 9, "loss_pu": 0.2})
    assert batch.frequency_hz[-1, 1] == pytest.approx(last.frequency_hz * 50 / 60, abs=1e-12)
    assert closed_form_nadir(**TYPICAL | {"inertia_s": []}).frequency_hz.shape == (0,)


@pytest.mark.parametrize("as_array", [False, True])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("inertia_s", 0), ("droop_pu", -0.05), ("droop_pu", math.nan), ("governor_lag_s", 0)],
        *[("governor_lead_s", -1), ("damping_pu", -1), ("loss_pu", math.nan), ("step_pu", math.inf)],
        *[("step_start_s", -1), ("step_full_s", 0.01), ("nominal_hz", 0), ("loss_pu", "much")],
    ],
)
def test_impossible_parameters_are_named(name, value, as_array):
    with pytest.raises(ValueError, match=name):
        closed_form_nadir(**TYPICAL | {name: [1, value] if as_array else value})


def test_the_formula_does_not_import_andes():
    code = "import sys, harness; harness.closed_form_nadir; sys.exit('andes' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
