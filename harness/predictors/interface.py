"""What every predictor is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from math import nan

import numpy as np

from harness.sfr.measures import Trajectory
from harness.sfr.parameters import GridParameters, Unit


@dataclass(frozen=True)
class Prediction:
    """Only ``nadir_hz`` is needed. A trajectory, if given, is drawn in the report."""

    nadir_hz: float
    time_s: float = nan
    warning: str = ""
    rocof_hz_per_s: float = nan
    trajectory_time_s: tuple[float, ...] = ()
    trajectory_hz: tuple[float, ...] = ()
    is_conclusive: bool = True  # False if frequency may yet go lower; the trip is then never called secure
    preparation_wall_s: float = 0.0
    prediction_wall_s: float = nan


@dataclass(frozen=True)
class Outlook:
    horizon_s: float = 30.0
    rocof_window_s: float = 0.5

    def drawing_times_s(self) -> np.ndarray:
        return (np.linspace(0, 1, 121) ** 1.7 * self.horizon_s).round(4)


Predictor = Callable[[GridParameters, Unit, Outlook], Prediction]


def from_trajectory(
    trajectory: Trajectory, outlook: Outlook, warnings: list[str], preparation_s: float, solve_s: float
) -> Prediction:
    nadir_hz, nadir_s = trajectory.lowest()
    why_no_nadir = trajectory.why_no_nadir()
    time_s = outlook.drawing_times_s()
    time_s = time_s[time_s <= trajectory.time_s[-1] + 1e-6]
    return Prediction(
        nadir_hz,
        nadir_s,
        "; ".join(filter(None, [*warnings, why_no_nadir])),
        trajectory.rocof_hz_per_s(outlook.rocof_window_s),
        tuple(time_s.tolist()),
        tuple(np.interp(time_s, trajectory.time_s, trajectory.frequency_hz).round(5).tolist()),
        not why_no_nadir,
        preparation_s,
        solve_s,
    )
