"""Selections of rows, and the ranges of a sweep in which a predictor holds."""

import math

import numpy as np
import pandas as pd


def ok_rows(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.status == "ok"]


def failed_scenarios(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each that should have given a nadir, and did not."""
    return rows[~rows.status.isin(["ok", "not-simulated"])].drop_duplicates("scenario")


def could_be_chance(run_length: int, within: int, total: int) -> bool:
    """Whether scenarios in random order would give so long a run in more than one sample of twenty."""
    share = within / total
    return bool((total - within) * share**run_length > 0.05)


def holding_range(values: pd.Series, errors_hz: pd.Series, tolerance_hz: float) -> tuple[float, float, int]:
    """The longest run of swept values at which every scenario is within tolerance, and its scenarios."""
    levels = (errors_hz.abs() <= tolerance_hz).groupby(values).agg(["all", "size"])
    best = (math.nan, math.nan, 0)
    for _, run in levels[levels["all"]].groupby(np.cumsum(~levels["all"])):
        if run["size"].sum() > best[2]:
            best = (run.index[0], run.index[-1], int(run["size"].sum()))
    return best
