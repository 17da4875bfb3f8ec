"""The fit, on margins whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from harness.searches.constraining.fit import ANY_TRIP, fit_models, least_value_hz
from harness.searches.constraining.observations import STABILITY, Observations, Subject
from tests.schedule.test_constraints import space_of

DIP_HZ, COUNT = 0.6, 600
NADIR, HELD = Subject(0, "38:1", "nadir"), Subject(0, "38:1", STABILITY)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    return space_of(tmp_path_factory.mktemp("space"))


def drawn(space, seed):
    points, _ = space.draw(COUNT, np.random.default_rng(seed), lambda values: of(space, values, "38:1") > 0)
    return points


def of(space, values, unit):
    return values[:, space.terms.index(f"power_mw[{unit}]")]


def true_hz(space, points):
    return (750 - of(space, points.values, "38:1")) / 5000


def fitted(planned, points, margins, caution=0):
    plan, space = planned
    seen = Observations(points, is_secure=list(np.min(list(margins.values()), axis=0) > 0))
    seen.margins |= {subject: dict(enumerate(values)) for subject, values in margins.items()}
    return fit_models(seen, space, plan.rosters, DIP_HZ, caution)


def test_the_safety_covers_the_fits_optimism_and_not_its_pessimism(planned):
    space = planned[1]
    points, odd_hz = drawn(space, 0), 0.04 * (np.arange(COUNT) % 11 == 0)
    (plain,), (worse,), (better,) = (
        fitted(planned, points, {NADIR: true_hz(space, points) + sign * odd_hz}) for sign in (0, -1, 1)
    )
    assert 0.002 <= plain.safety_hz < 0.01
    assert better.safety_hz < 0.015
    assert 0.03 < worse.safety_hz < 0.055
    fresh = drawn(space, 1)
    near = np.abs(true_hz(space, fresh)) < 0.03
    error_hz = (plain.value_hz(fresh.values, space) - true_hz(space, fresh))[near]
    assert -0.015 < np.median(error_hz) < 0
    assert np.quantile(error_hz, 0.9) < 0


def test_each_failed_check_covers_rarer_optimism(planned):
    points = drawn(planned[1], 0)
    margins_hz = true_hz(planned[1], points) - np.random.default_rng(2).exponential(0.01, COUNT)
    first, second, third = (fitted(planned, points, {NADIR: margins_hz}, caution)[0].safety_hz for caution in range(3))
    assert first < second < third


def test_a_harmless_trip_gets_no_model_and_one_seen_too_seldom_is_secure_nowhere(planned):
    space = planned[1]
    points = drawn(space, 0)
    assert [len(fitted(planned, points, {NADIR: np.full(COUNT, hz)})) for hz in (0.29, 0.31)] == [1, 0]
    assert least_value_hz(fitted(planned, points[:9], {NADIR: np.full(9, 0.1)}), points.values, space).max() < 0


def test_failures_that_the_margins_let_pass_are_refused_and_several_trips_learn_together(planned):
    space = planned[1]
    points, fresh = drawn(space, 0), drawn(space, 1)
    signs = np.where(of(space, points.values, "38:1") > 850, -1.0, 1.0)
    models = fitted(planned, points, {HELD: signs})
    is_allowed, power_mw = least_value_hz(models, fresh.values, space) >= 0, of(space, fresh.values, "38:1")
    assert not is_allowed[power_mw > 850].any()
    assert is_allowed[power_mw < 600].mean() > 0.9
    both = fitted(planned, points, {HELD: signs, replace(HELD, trip="39:1"): signs})
    assert [model.subject.trip for model in both] == ["38:1", ANY_TRIP]  # the first refuses what the second would
