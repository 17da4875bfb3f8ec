"""The survivors' real governors and inverters, driven along a course of frequency that a formula assumes."""

import numpy as np

from harness.errors import InputError
from harness.sfr.governors import governor_powers_mw, governor_records
from harness.sfr.kernel import Floats
from harness.sfr.parameters import Ffr, GridParameters, Unit


class DrivenFleet:
    """Deadbands and limits act. Inverters have no lags, and their synthetic inertia counts as inertia."""

    def __init__(self, grid: GridParameters, trip: Unit) -> None:
        units = grid.survivors(trip)
        governors = [unit.governor for unit in units if unit.governor]
        self.responses = [unit.ffr for unit in units if unit.ffr]
        self.inertia_mws = sum(unit.inertia_mws for unit in units) + sum(ffr.inertia_mws for ffr in self.responses)
        if self.inertia_mws <= 0:
            raise InputError("no inertia is left after the trip")
        self.base_mva = sum(unit.rating_mva for unit in units)
        self.damping_mw_per_pu = grid.load_damping_mw_per_pu + sum(unit.damping_mw_per_pu for unit in units)
        self._records = governor_records(governors)
        reserves_mw = [governor.headroom_mw for governor in governors]
        reserves_mw += [f.headroom_mw if f.droop_mw_per_pu else min(f.step_mw, f.headroom_mw) for f in self.responses]
        self.reserves_mw = np.array([*reserves_mw, np.inf])

    def powers_mw(self, time_s: Floats, deviation_pu: Floats) -> Floats:
        """A row for each governor, one for each inverter, and a last for damping. Times are evenly spaced."""
        inverters_mw = [_inverter_mw(ffr, time_s, deviation_pu) for ffr in self.responses]
        governors_mw = governor_powers_mw(self._records, deviation_pu, time_s[1])
        return np.vstack([governors_mw, *inverters_mw, -self.damping_mw_per_pu * deviation_pu])


def _inverter_mw(ffr: Ffr, time_s: Floats, deviation_pu: Floats) -> Floats:
    power_mw = ffr.droop_mw_per_pu * np.maximum(-deviation_pu - ffr.deadband_pu, 0)
    deepest_pu = np.maximum.accumulate(-deviation_pu)
    if ffr.step_mw and deepest_pu[-1] >= ffr.trigger_pu:
        since_s = time_s - (np.interp(ffr.trigger_pu, deepest_pu, time_s) if ffr.trigger_pu else 0.0)
        # A ramp shorter than a sample is spread over it, which keeps its energy right.
        middle_s = (ffr.step_start_s + ffr.step_full_s) / 2
        length_s = max(ffr.step_full_s - ffr.step_start_s, time_s[1])
        rise = np.clip((since_s - middle_s) / length_s + 0.5, 0, 1) if ffr.step_full_s or ffr.trigger_pu else 1.0
        power_mw = power_mw + ffr.step_mw * rise
    return np.minimum(power_mw, ffr.headroom_mw)
