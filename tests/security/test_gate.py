"""The gate cannot pass by omission."""

import math
from dataclasses import replace

import pytest

from harness import InputError
from harness.results.gate import Criteria, check_results
from tests.security.grids import campaign_on, results_of
from tests.support import one_machine

WEAK = one_machine("TGOV1N", reactance=0.12)


def failed(folder, **criteria):
    checks, _ = check_results(folder, Criteria(**{"predictor": "network"} | criteria))
    return {check.name: check.detail for check in checks if not check.passed}


def at_loads(folder, *scales):
    configurations = [{"name": f"{number}", "load_scale": scale} for number, scale in enumerate(scales)]
    return results_of(campaign_on(WEAK, configurations=configurations), out=folder)


def test_a_failed_power_flow_fails_an_error_limit_unless_the_baseline_has_it(tmp_path):
    results = at_loads(tmp_path, 0.5, 1.15, 9)
    assert list(results.rows.status) == ["ok", "diverged", "power-flow-failed"]
    assert failed(tmp_path, max_error_hz=0.01) == {"scenarios that were never simulated": "2/2:2 (power-flow-failed)"}
    assert failed(tmp_path, max_error_hz=0.01, baseline=tmp_path) == {}
    counted, *_ = check_results(tmp_path, Criteria(0.01, "network"))[0]
    assert (counted.value, counted.detail) == ("1 of 3", "1 diverged, 1 power-flow-failed")

    at_loads(tmp_path, 0.5, 1.15, 1.15)
    assert list(failed(tmp_path, max_error_hz=0.01)) == ["simulated scenarios with no nadir"]
    with pytest.raises(InputError, match="no verdicts"):
        failed(tmp_path, max_false_secure=0)


def test_false_secure_calls(tmp_path):
    campaign = campaign_on(one_machine("TGOV1N"), limit_hz=59.9)
    results_of(replace(campaign, functions={"mine:rosy": lambda grid, trip: 59.99}), out=tmp_path)
    assert failed(tmp_path, max_false_secure=0) == {}
    assert failed(tmp_path, max_false_secure=1, predictor="mine:rosy") == {}
    assert failed(tmp_path, max_false_secure=0, predictor="mine:rosy") == {
        "mine:rosy: false secure calls": "a/2:2 (insecure)"
    }


def test_giving_no_value_for_the_insecure_trip_does_not_pass(tmp_path):
    def shy(grid, trip):
        return 59.99 if grid.survivors(trip)[0].inertia_mws > 10_000 else math.nan

    configurations = [{"name": "light"}, {"name": "heavy", "inertia_scale": 10}]
    campaign = campaign_on(one_machine("TGOV1N"), limit_hz=59.7, configurations=configurations)
    rows = results_of(replace(campaign, functions={"mine:shy": shy}), out=tmp_path).rows
    assert list(rows[rows.predictor == "mine:shy"].simulated_verdict) == ["insecure", "secure"]
    assert failed(tmp_path, max_false_secure=0, predictor="mine:shy") == {
        "mine:shy: false secure calls": "light/2:2 (insecure, and no value)"
    }
