import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from harness import GridParameters, InputError, Unit, damped_ramp_nadir, integrator_nadir, multi_ramp_nadir, ramp_nadir
from harness.predictors import BUILT_IN, RIVALS
from harness.predictors.interface import Outlook
from harness.predictors.rivals import predict_rival
from harness.report.terms import predictor_lines
from harness.sfr.parameters import Ffr, ThermalGovernor
from harness.sfr.uniform import UniformModel

GB = {"loss_mw": 1800, "inertia_mws": 150_000, "nominal_hz": 50}
EXAMPLES = [
    (ramp_nadir, {"loss_mw": 2750, "inertia_mws": 200_000, "ramp_mw_per_s": 1000, "deadband_hz": 0.0167}),
    (damped_ramp_nadir, GB | {"reserve_mw": 2500, "delivery_s": 10, "damping_mw_per_hz": 300}),
    (multi_ramp_nadir, GB | {"reserves_mw": [200, 2500], "deliveries_s": [0.5, 10]}),
    (integrator_nadir, {"loss_pu": 0.1, "inertia_s": 4, "integral_gain_per_s": 2.375}),
]


def test_worked_examples():
    ramp, damped, multi, integrator = (formula(**arguments) for formula, arguments in EXAMPLES)
    assert 60 - ramp.frequency_hz == pytest.approx(0.583887, abs=1e-6)
    assert (50 - damped.frequency_hz, damped.time_s) == pytest.approx((0.875255, 6.1497), rel=1e-5)
    assert (50 - multi.frequency_hz, multi.time_s) == pytest.approx((0.861667, 6.4), abs=1e-6)
    assert (1 - integrator.frequency_hz / 60, integrator.time_s) == pytest.approx((0.022942, 2.8829), rel=2e-5)


def assert_solves(nadir, power_mw, state_rate=lambda fall_hz: 0):
    """Of the swing equation on GB's numbers, with a response of the time, the fall and one more state."""

    def rates(t, y):
        return [(1800 - power_mw(t, *y)) / 6000, state_rate(y[0])]

    def turn(t, y):
        return rates(t, y)[0]

    turn.terminal = True
    solved = solve_ivp(rates, (0, 2000), [0, 0], events=turn, rtol=1e-10, atol=1e-11, first_step=1e-3)
    assert 50 - nadir.frequency_hz == pytest.approx(solved.y[0, -1], abs=1e-6)
    assert nadir.time_s == pytest.approx(solved.t[-1], abs=1e-4) or (nadir.time_s == math.inf and solved.t[-1] > 100)


@pytest.mark.parametrize("seed", range(6))
def test_each_formula_solves_its_own_model(seed):
    random = np.random.default_rng(seed)
    rate, band_hz, gain = random.uniform(100, 900), random.uniform(0, 0.05), random.uniform(100, 3000)
    ramp = ramp_nadir(**GB, ramp_mw_per_s=rate, deadband_hz=band_hz)
    assert_solves(ramp, lambda t, fall, ramped: ramped, lambda fall: rate * (fall > band_hz))

    reserve, damping = [(2500, 0), (2500, 1e-4), (1900, 500), (1700, 600), (900, 600), (5000, 4000)][seed]
    damped = damped_ramp_nadir(**GB, reserve_mw=reserve, delivery_s=8, damping_mw_per_hz=damping)
    assert_solves(damped, lambda t, fall, _: reserve * min(t / 8, 1) + damping * fall)

    reserves, deliveries = random.uniform(400, 900, 5), random.uniform(0.2, 15, 5)
    multi = multi_ramp_nadir(**GB, reserves_mw=reserves, deliveries_s=deliveries)
    assert_solves(multi, lambda t, *_: reserves @ np.minimum(t / deliveries, 1))

    integrator = integrator_nadir(loss_pu=0.06, inertia_s=5, integral_gain_per_s=gain * 50 / 30_000, nominal_hz=50)
    assert_solves(integrator, lambda t, fall, integral: integral, lambda fall: gain * fall)


@pytest.mark.parametrize(("formula", "arguments"), EXAMPLES)
def test_arrays_and_impossible_parameters(formula, arguments):
    name = next(name for name in arguments if name.startswith("loss"))
    losses = arguments[name] * np.array([[0, 0.5], [0.7, 1]])
    each = [[formula(**arguments | {name: loss}).frequency_hz for loss in row] for row in losses]
    assert formula(**arguments | {name: losses}).frequency_hz == pytest.approx(np.array(each))
    assert each[0][0] == arguments.get("nominal_hz", 60)
    for bad in (-1, math.nan, "much"):
        with pytest.raises(InputError, match=name):
            formula(**arguments | {name: bad})
    with pytest.raises(InputError, match="broadcast"):
        formula(**arguments | {name: [1, 2], "nominal_hz": [50, 60, 50]})


def test_services_at_their_edges():
    def nadir(reserves_mw, deliveries_s):
        return multi_ramp_nadir(**GB, reserves_mw=reserves_mw, deliveries_s=deliveries_s)

    assert (nadir([500, 900], [1, 5]).frequency_hz, nadir([500, 900], [1, 5]).time_s) == (-math.inf, math.inf)
    assert nadir([2000, 900], [0, 5]).frequency_hz == pytest.approx(50)
    assert nadir([800, 1000, 0], [0, 5, 9]).frequency_hz == pytest.approx(50 - 1000 * 5 / 2 / 6000)
    assert nadir([[1800], [3600]], [10]).time_s == pytest.approx([10, 5])
    assert nadir([900, 900], 10).time_s == pytest.approx(10)
    for one_reserve_mw in (2500, [2500], [[2500], [3000]]):
        with pytest.raises(InputError, match="each of the 2 services"):
            nadir(one_reserve_mw, [0.5, 10])


TRIP = Unit("9:1", "9", True, 200, 100, inertia_mws=500)
RATE_LIMITED = ThermalGovernor("ramp", 1e8, opening_mw_per_s=20, servo_s=0.1)


def grid_of(*governors, ffr=None, damping=0):
    machines = [Unit(f"1:{i}", "1", True, 1000, 500, 9000, damping, governor) for i, governor in enumerate(governors)]
    return GridParameters(60, (*machines, Unit("2:1", "2", False, 100, 0, ffr=ffr), TRIP))


@pytest.mark.parametrize(
    ("name", "grid"),
    [
        ("ramp", grid_of(RATE_LIMITED)),
        ("ramp", grid_of(RATE_LIMITED, ffr=Ffr(step_mw=60))),
        ("damped-ramp", grid_of(RATE_LIMITED, ffr=Ffr(droop_mw_per_pu=2000), damping=3000)),
        ("multi-ramp", grid_of(RATE_LIMITED, ThermalGovernor("fast", 1e8, opening_mw_per_s=60, headroom_mw=30))),
        ("multi-ramp", grid_of(RATE_LIMITED, ffr=Ffr(step_mw=40, step_full_s=0.5))),
        ("integrator", grid_of(ThermalGovernor("slow", 1e7, servo_s=2000))),
    ],
)
def test_the_rule_leaves_a_rival_no_error_on_a_grid_that_is_its_own_model(name, grid):
    prediction = predict_rival(name, grid, TRIP, Outlook())
    truth_hz, truth_s = UniformModel(grid, grid.survivors(TRIP)).follow(100, 1.5 * prediction.time_s).lowest()
    assert 60 - prediction.nadir_hz == pytest.approx(60 - truth_hz, rel=0.01)
    assert prediction.time_s == pytest.approx(truth_s, rel=0.02)
    assert not prediction.warning


@pytest.mark.parametrize("name", RIVALS)
def test_a_rival_says_when_the_fall_may_go_on(name):
    with pytest.raises(InputError, match="does not arrest"):
        predict_rival(name, grid_of(None), TRIP, Outlook())
    released = predict_rival(name, grid_of(RATE_LIMITED, ffr=Ffr(step_mw=40, hold_s=9)), TRIP, Outlook())
    assert "release" in released.warning
    assert not released.is_conclusive


def test_every_predictor_is_described():
    assert not any("supplied by the user" in line for line in predictor_lines(BUILT_IN))
