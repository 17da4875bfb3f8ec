"""A year of hours on the 39-bus grid, screened."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from harness.bench.measure import Measurement, measure_process
from harness.campaign.source import load_campaign
from harness.grid.units import case_units

_MONTH_H, _YEAR_H = 730, 8760
_LIMIT_HZ = 59.4  # in the midst of the nadirs, where screening has most to simulate


def synthetic_hours(count: int) -> pd.DataFrame:
    """A daily and a seasonal swing, noise on every unit, and up to two units offline in light hours."""
    random, hour = np.random.default_rng(0), np.arange(count)
    level = 0.8 + 0.13 * np.sin(2 * np.pi * hour / 24) + 0.07 * np.cos(4 * np.pi * hour / _YEAR_H)
    units = case_units(load_campaign("paper").case)
    power_mw = np.outer(level, [unit.scheduled_mw for unit in units]) * random.uniform(0.9, 1.1, (count, len(units)))
    for light in np.flatnonzero(level < 0.8):
        power_mw[light, random.choice(len(units), random.integers(3), replace=False)] = 0
    times = pd.date_range("2030-01-01", periods=count, freq="h")
    return pd.DataFrame(power_mw.round(1), times, [unit.label for unit in units])


def year_measurements(plain_s: float) -> list[Measurement]:
    options = ["--configuration", "I", "--trip", "every", "--screen", "--limit-hz", str(_LIMIT_HZ)]
    options += ["--predictor", "closed-form", "--predictor", "network"]  # as a year has by default
    costs = []
    with tempfile.TemporaryDirectory() as scratch:
        for count in (_MONTH_H, _YEAR_H):
            source, out = Path(scratch, f"{count}.csv"), Path(scratch, str(count))
            synthetic_hours(count).to_csv(source)
            costs.append(
                measure_process("-m", "harness", "run", "--dispatch", str(source), "--out", str(out), *options)
            )
        periods = pd.read_csv(out / "periods.csv")
        folder_mb = sum(path.stat().st_size for path in out.rglob("*")) / 1e6
        page_mb = (out / "report.html").stat().st_size / 1e6
    (_, month_mb), (year_s, year_mb) = costs
    trips = periods.all_trips.sum()
    return [
        Measurement(f"{trips:,} trips, {periods.simulated_trips.sum():,} simulated", year_s / 60, "min", at_most=20),
        Measurement("  faster than a plain run for each", trips * plain_s / year_s, "x"),
        Measurement("peak memory of all processes, a month", month_mb, "MB"),
        Measurement("peak memory, the year", year_mb / month_mb, "x that", at_most=1.2),
        Measurement("the results folder", folder_mb, "MB"),
        Measurement("report.html", page_mb, "MB", at_most=10),
    ]
