import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from harness.campaign.plan import plan_campaign
from harness.campaign.source import load_campaign
from harness.campaign.sweep import Sweep
from harness.results.safety_margins import safety_margins
from harness.security.tolerance_bound import generating_bound, samples_needed, samples_to_spare, upper_bound
from tests.support import write_campaign

UNIT_RANGE = {"low": 0, "high": 1}


def chance_of_each_count(region):
    """Over every Latin hypercube of a region made of whole cells."""
    size = len(region)
    orders = itertools.product(itertools.permutations(range(size)), repeat=region.ndim - 1)
    counts = [region[(range(size), *order)].sum() for order in orders]
    return np.bincount(counts, minlength=size + 1) / len(counts)


@pytest.mark.parametrize("shape", [(2, 2), (5, 5), (3, 3, 3), (4, 4, 4), (2, 2, 2, 2)])
def test_the_bound_holds_over_every_hypercube(shape):
    random, bases = np.random.default_rng(0), np.array([0, 0.3, 0.8])
    for region in (random.random(shape) < share for share in np.linspace(0.05, 0.6, 12)):
        exact = np.polynomial.polynomial.polyval(bases, chance_of_each_count(region))
        assert (exact <= generating_bound(bases, region.mean(), shape[0], len(shape)) + 1e-12).all()


def test_the_rule_for_independent_samples_would_not():
    diagonal = np.eye(2, dtype=bool)
    missed = chance_of_each_count(diagonal)[0]
    assert missed > (1 - diagonal.mean()) ** 2
    assert missed == pytest.approx(generating_bound(np.zeros(1), 0.5, 2, 2)[0])


def test_it_never_asks_for_less_than_independent_samples_do():
    assert samples_needed(1, 0) == math.ceil(math.log(0.05) / math.log(0.95))
    for samples in (70, 120, 500, 20_000):
        assert binom.cdf(samples_to_spare(samples, 5), samples, 0.05) <= 0.05
    needed = samples_needed(5, 0)
    assert samples_to_spare(needed - 1, 5) is None
    assert samples_to_spare(needed, 5) == 0


@pytest.mark.parametrize("samples", [61, 200])
@pytest.mark.parametrize(
    "error", [lambda x, y: x * y, lambda x, y: (x - y) % 1, lambda x, y: -np.hypot(x - 0.5, y - 0.5)]
)
def test_coverage_on_fresh_samples(error, samples):
    fresh = np.sort(error(*np.random.default_rng(1).random((2, 100_000))))
    is_covered = []
    for seed in range(300):
        sweep = Sweep(method="sample", samples=samples, seed=seed, impedance_share=UNIT_RANGE, step_mw=UNIT_RANGE)
        values = error(*np.array([list(point.values()) for point in sweep.points()]).T)
        is_covered.append(np.searchsorted(fresh, upper_bound(values, 2)) >= 0.95 * len(fresh))
    assert sum(is_covered) >= binom.ppf(0.01, 300, 0.95)


def margin(folder, sweep, error_hz, top='trips = ["2:2"]'):
    """``error_hz`` is a function of the scenario's number and its trip."""
    campaign = load_campaign(write_campaign(folder, f'[sweep]\nmethod = "sample"\n{sweep}', top=top))
    grids = plan_campaign(campaign)
    scenarios = [(f"{grid.name}/{trip}", trip) for grid in grids for trip in grid.trips({})]
    rows = [{"scenario": s, "predictor": "p", "error_hz": error_hz(i, trip)} for i, (s, trip) in enumerate(scenarios)]
    (found,) = safety_margins(campaign, grids, lambda _: {}, pd.DataFrame(rows))
    return found


RANGE = "inertia_scale = { low = 0.5, high = 1.5 }"


def test_a_scenario_with_no_error_counts_against_the_predictor(tmp_path):
    assert margin(tmp_path, f"samples = 60\n{RANGE}", lambda i, _: i / 1000).margin_hz == pytest.approx(0.059, abs=1e-4)
    one_unknown = margin(tmp_path, f"samples = 60\n{RANGE}", lambda i, _: 0.01 if i else math.nan)
    assert (one_unknown.margin_hz, one_unknown.unknown_samples) == (None, 1)
    assert samples_to_spare(one_unknown.samples_needed, 1) >= one_unknown.samples_needed / 60
    hopeless = margin(tmp_path, f"samples = 300\n{RANGE}", lambda i, _: 0.01 if i % 10 else math.nan)
    assert (hopeless.margin_hz, hopeless.samples_needed) == (None, None)


def test_the_trips_of_one_sample_count_once(tmp_path):
    both = 'trips = ["2:2", "2:PV"]'
    too_few = margin(tmp_path, f"samples = 40\n{RANGE}", lambda *_: 0.01, both)
    assert (too_few.margin_hz, too_few.samples, too_few.samples_needed) == (None, 40, 59)
    assert (
        margin(tmp_path, f"samples = 60\n{RANGE}", lambda _, trip: 0.25 if trip == "2:2" else 0, both).margin_hz == 0.25
    )


def test_samples_that_share_a_scenario_all_count(tmp_path):
    listed = 'samples = 70\ninertia_scale = [1, 2]\ntrip = ["2:2", "2:PV"]'
    found = margin(tmp_path, listed, lambda i, _: 0.125 * i)
    assert (found.samples, found.margin_hz) == (70, 0.375)
    assert margin(tmp_path, listed, lambda *_: -0.1).margin_hz == 0
