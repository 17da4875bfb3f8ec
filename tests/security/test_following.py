"""A trip is followed to its end, or is said not to have been."""

import numpy as np
import pytest

from harness.simulation.outcome import SolverSettings
from harness.simulation.trip import simulate_trip
from tests.security.grids import GOVERNOR, campaign_on, results_of, short_of_headroom, two_survivors
from tests.support import GOVERNORS, LOSS, bench, one_machine

QUICK = SolverSettings(step_s=0.1)


def test_a_trip_that_settles_is_judged_on_its_droop_value():
    # A governor with a long lead answers at once with twice its droop, so frequency creeps down for a minute.
    case = one_machine("TGOV1", GOVERNOR | {"T1": 0.05, "T2": 8, "T3": 4})
    campaign = campaign_on(case, limit_hz=59.8, predictors=["multi-machine", "network"])
    rows = results_of(campaign).rows
    settled_hz = 60 * (1 - 0.05 * 30 / 600)
    assert (set(rows.status), set(rows.verdict), set(rows.predicted_verdict)) == ({"ok"}, {"secure"}, {"secure"})
    assert [*rows.simulated_nadir_hz, *rows.predicted_nadir_hz] == pytest.approx([settled_hz] * 4, abs=5e-4)
    assert np.isinf([*rows.simulated_time_s, *rows.predicted_time_s]).all()


@pytest.mark.parametrize(("limit_hz", "verdict"), [(59.6, "insecure"), (58.0, "unknown")])
def test_a_trip_that_is_still_falling_is_followed_further_and_is_never_secure(limit_hz, verdict):
    campaign = campaign_on(short_of_headroom(1), limit_hz=limit_hz, solver={"horizon_s": 5, "step_s": 0.1})
    (row,) = results_of(campaign, "screen").rows.itertuples()
    assert (row.status, row.verdict, row.predicted_verdict) == ("no-nadir", verdict, verdict)
    assert "still falling when the trace ends at 80 s" in row.status_detail


def test_growing_rotor_swings_are_insecure_and_are_not_screened_out():
    campaign = campaign_on(two_survivors(-0.5), limit_hz=59)
    (row,) = results_of(campaign, "screen").rows.itertuples()
    assert (row.status, row.verdict) == ("growing-oscillation", "insecure")
    assert np.isnan(row.error_hz)
    assert row.predicted_nadir_hz > 59.5  # the centre of inertia shows nothing
    # Both machines lose the same damping, so the swing grows as exp(-D t / 2 M), with M between theirs.
    doubling_s = float(row.status_detail.split("every ")[1].split()[0])
    assert np.log(2) * 2 * 8 / 0.5 < doubling_s < 1.3 * np.log(2) * 2 * 10 / 0.5  # steps slow it
    assert list(results_of(campaign, "predict").rows.verdict) == ["unknown"]


def test_undamped_swings_are_an_ordinary_result():
    assert simulate_trip(bench(two_survivors(0.0)).grid, LOSS, QUICK).status == "ok"


def test_a_governor_that_hunts_ever_wider():
    values = GOVERNORS["HYGOV"] | {"r": 0.25, "VELM": 1, "Tw": 4, "Tr": 6, "Dt": 0}
    workbench = bench(one_machine("HYGOV", values, loss_mw=5))
    assert simulate_trip(workbench.grid, LOSS, QUICK).status == "growing-oscillation"
    assert not workbench.predict("multi-machine", LOSS, QUICK).is_conclusive


def test_a_dip_beyond_a_tenth_of_nominal_is_insecure_under_any_limit():
    case = one_machine("TGOV1", GOVERNOR | {"R": 3.0, "T2": 7}, loss_mw=90)
    (row,) = results_of(campaign_on(case, rocof_limit_hz_per_s=5)).rows.itertuples()
    assert (row.status, row.verdict, row.predicted_verdict) == ("out-of-range", "insecure", "insecure")
    assert np.isnan(row.error_hz)


@pytest.mark.parametrize(
    ("hold_s", "verdict", "reason"), [(121, "insecure", "falls to 59.6"), (901, "unknown", "901 s")]
)
def test_a_late_release(hold_s, verdict, reason):
    inverter = {"bus": 1, "rating_mva": 100, "step_mw": 25, "hold_s": hold_s}
    (row,) = results_of(campaign_on(one_machine("TGOV1N"), inverter, limit_hz=59.8), "screen").rows.itertuples()
    assert row.verdict == row.predicted_verdict == verdict
    assert reason in row.verdict_reason
