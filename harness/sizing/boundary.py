"""Cheap answers around one known nadir: the multi-machine model, with its dip scaled to match there."""

import math

from scipy.optimize import brentq

from harness.sfr.parameters import GridParameters
from harness.sfr.uniform import UniformModel
from harness.simulation.outcome import SolverSettings
from harness.sizing.dial import Dial


class Extrapolation:
    def __init__(self, grid: GridParameters, trip: str, known_hz: float, settings: SolverSettings) -> None:
        self._grid, self._trip, self._settings = grid, grid.unit(trip), settings
        dip_hz = self._dip_hz(grid, self._trip.power_mw)
        self._scale = (grid.nominal_hz - known_hz) / dip_hz if dip_hz > 0 else math.nan

    def _dip_hz(self, grid: GridParameters, loss_mw: float) -> float:
        trajectory = UniformModel(grid, grid.survivors(self._trip)).follow(loss_mw, self._settings.horizon_for(grid))
        return grid.nominal_hz - trajectory.lowest()[0]

    def _margin_hz(self, grid: GridParameters, loss_mw: float, limit_hz: float) -> float:
        return grid.nominal_hz - self._scale * self._dip_hz(grid, loss_mw) - limit_hz

    def largest_loss_mw(self, limit_hz: float) -> float:
        """At the place of the known trip, with the same survivors."""
        everything_mw = sum(unit.rating_mva for unit in self._grid.units)
        if not self._margin_hz(self._grid, everything_mw, limit_hz) < 0:
            return math.nan
        return float(brentq(lambda loss_mw: self._margin_hz(self._grid, loss_mw, limit_hz), 0, everything_mw, xtol=0.1))

    def least_amount(self, dial: Dial, inertia_scale: float, limit_hz: float) -> float:
        """NaN where no amount is enough."""

        def margin_hz(amount: float) -> float:
            return self._margin_hz(dial.parameters(amount, inertia_scale), self._trip.power_mw, limit_hz)

        if margin_hz(0.0) >= 0:
            return 0.0
        return float(brentq(margin_hz, 0, dial.largest, rtol=1e-3)) if margin_hz(dial.largest) >= 0 else math.nan
