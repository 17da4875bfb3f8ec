"""The loop that makes constraints hold at a scheduler's corners, with a formula in place of the grid."""

import math

import numpy as np
import pytest

from harness.searches.constraining import rounds
from harness.searches.constraining.corners import corners
from harness.searches.constraining.fit import Model, least_value_hz
from harness.searches.constraining.observations import STABILITY, Observation, Observations, Subject
from harness.searches.constraining.planes import as_constraints
from harness.searches.constraining.rounds import Request, fit_and_check
from tests.schedule.test_constraints import as_frame, space_of
from tests.support import slow

DAY = "hour,30:1,31:1,32:1,38:1,39:1\n1,500,600,400,600,700\n2,400,500,300,700,500\n"  # 32:1 is a wind farm
DIP_HZ = 0.6


class Formula:
    """An observer of the trip of 38:1. Only its simulation sees a collapse."""

    def __init__(self, space, collapses=lambda mw: mw["32:1"] < 0, error_hz=lambda activity: 0.0):
        self.space, self.collapses, self.error_hz = space, collapses, error_hz
        self.observations = Observations(space.given[:0])

    def predict(self, points, predictor, activity):
        return self.observe(points, np.zeros(len(points), dtype=bool), activity)

    def simulate(self, points, activity):
        return self.observe(points, self.collapses(as_frame(self.space, points)), activity)

    def observe(self, points, have_collapsed, activity):
        mw, seen, findings = as_frame(self.space, points), self.observations, []
        rotating_mva = 4000 + (mw[["30:1", "31:1", "39:1"]] > 0) @ [1000, 1000, 1500]
        margins_hz = DIP_HZ - 6.5 * mw["38:1"] / rotating_mva - self.error_hz(activity)
        for row, (margin_hz, has_collapsed) in enumerate(
            zip(margins_hz, have_collapsed, strict=True), len(seen.points)
        ):
            seen.margins[Subject(0, "38:1", STABILITY)][row] = -1.0 if has_collapsed else 1.0
            if not has_collapsed and margin_hz < DIP_HZ:
                seen.margins[Subject(0, "38:1", "nadir")][row] = margin_hz
            seen.is_secure.append(margin_hz >= 0 and not has_collapsed)
            verdict = "secure" if seen.is_secure[-1] else "insecure"
            findings.append(Observation(verdict, "", math.nan if has_collapsed else margin_hz))
        seen.points += points
        return findings


def test_corners_have_free_wind_any_total_and_units_held_back(tmp_path):
    _, space = space_of(tmp_path, DAY)
    random = np.random.default_rng(0)
    seen = Observations(space.draw(100, random)[0], is_secure=[True] * 100)
    mw = as_frame(space, corners(as_constraints([], seen, space, ["II"], random), space, 100, random))
    assert 0.3 < (mw["32:1"] == 650).mean() < 0.7
    assert mw["32:1"].between(300, 649).mean() > 0.25
    (least_mw, most_mw), totals_mw = space.total_bounds_mw(), mw.sum(axis=1)
    assert least_mw <= totals_mw.min() < least_mw + 100
    assert most_mw - 100 < totals_mw.max() <= most_mw


def test_a_scheduler_finds_no_gap_between_facets(tmp_path):
    """The model falls steeply where two units are both near their most, which random dispatches seldom are."""
    _, space = space_of(tmp_path, DAY, power_range=0.4)
    random, each = np.random.default_rng(0), np.eye(len(space.terms))
    hinges = 0.01 * (each[space.power] - (space.most_mw - 20)[:, None] * each[space.online])
    model = Model(Subject(0, "38:1", "nadir"), 0.39 * each[0], hinges, None)
    seen = Observations(space.draw(100, random)[0], is_secure=[True] * 100)
    sought = corners(as_constraints([model], seen, space, ["II"], random), space, 60, random)
    assert (least_value_hz([model], sought.values, space) < -0.004).mean() <= 0.05


def test_the_guard_tightens_by_what_the_corners_fell_short(tmp_path, monkeypatch):
    plan, space = space_of(tmp_path, DAY)
    values = space.given.values

    def slack_hz():
        observer = Formula(space, error_hz=lambda activity: 0.02 * ("corners" in activity))
        return fit_and_check(plan, space, Request(samples=120, checks=0), observer, DIP_HZ)[2].slack_hz(values)

    guarded_hz = slack_hz()
    monkeypatch.setattr(rounds, "_MOST_GUARD_HZ", 0.0)
    assert slack_hz() - guarded_hz == pytest.approx([0.015, 0.015], abs=0.005)  # less the fit's own safety margin


@slow
def test_a_collapse_that_only_simulation_sees_is_cut_off(tmp_path):
    plan, space = space_of(tmp_path, DAY)

    def collapses(mw):
        return (mw["32:1"] > 600) & (mw["31:1"] == 0) & (mw["38:1"] > 0)

    observer = Formula(space, collapses)
    _, _, constraints, trials = fit_and_check(plan, space, Request(samples=150, checks=100), observer, DIP_HZ)
    assert trials[-1].is_met
    assert trials[0].corners_not_secure <= 2
    drawn, _ = space.draw(5000, np.random.default_rng(1))
    is_collapsing = collapses(as_frame(space, drawn))
    assert is_collapsing.sum() > 20
    assert (constraints.slack_hz(drawn.values)[is_collapsing] < 0).mean() > 0.9


@slow
def test_corners_that_no_constraint_can_mend_fail_the_aims(tmp_path):
    plan, space = space_of(tmp_path, DAY)

    def collapses(mw):
        """The last three of each check, which are corners."""
        return np.arange(len(mw))[::-1] < 3 * (len(mw) > 100)

    trials = fit_and_check(plan, space, Request(samples=120, checks=100), Formula(space, collapses), DIP_HZ)[3]
    assert [(trial.not_secure, trial.corners, trial.corners_not_secure) for trial in trials] == [(0, 40, 3)] * 3
    assert not trials[-1].is_met
