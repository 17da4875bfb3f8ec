"""Trip one unit in ANDES and follow the survivors' centre-of-inertia frequency."""

import math
import time
from typing import NamedTuple

import numpy as np

from harness.grid.variant import NEVER_S
from harness.sfr.measures import Trajectory
from harness.simulation.loaded import LoadedGrid
from harness.simulation.outcome import Simulation, SolverSettings, Status
from harness.simulation.snapshot import Snapshot
from harness.simulation.system import quiet

EVENT_STEP_S = 1e-4  # as ANDES itself steps across an event
_COARSE_FACTOR, _SMOOTH_FACTOR = 5, 12
_MOST_FAILED_STEPS = 60  # a diverging run would otherwise grind on for minutes
_COLLAPSED_VOLTAGE_PU = 0.2


class _Sample(NamedTuple):
    time_s: float
    frequency_hz: float
    mechanical_mw: float
    step_mw: float
    inverter_mw: tuple[float, ...]
    voltage_pu: float


class _EndedError(Exception):
    def __init__(self, status: Status, detail: str) -> None:
        self.status, self.detail = status, detail


def simulate_trip(grid: LoadedGrid, label: str, settings: SolverSettings) -> Simulation:
    if not grid.machines(without=label):
        return Simulation(Status.LOST_SYNCHRONISM, "no synchronous machine is left after the trip")
    started = time.perf_counter()
    with quiet():
        run = _Run(grid, label, settings)
        try:
            detail = run.find_nadir()
            status = Status.NO_NADIR if detail else Status.OK
        except _EndedError as ended:
            status, detail = ended.status, ended.detail
    samples = run.samples
    return Simulation(
        status,
        detail,
        time_s=tuple(s.time_s for s in samples),
        frequency_hz=tuple(s.frequency_hz for s in samples),
        mechanical_mw=tuple(round(s.mechanical_mw, 4) for s in samples),
        step_mw=tuple(round(s.step_mw, 4) for s in samples),
        inverter_mw={
            unit.label: tuple(round(s.inverter_mw[i], 4) for s in samples) for i, unit in enumerate(run.inverters)
        },
        min_voltage_pu=min(s.voltage_pu for s in samples),
        wall_s=time.perf_counter() - started,
    )


class _Run:
    def __init__(self, grid: LoadedGrid, label: str, settings: SolverSettings) -> None:
        grid.reset()
        self.grid, self.settings, self.dae = grid, settings, grid.system.dae
        self.deadline = time.perf_counter() + settings.timeout_s
        self.horizon_s = settings.horizon_for(grid.parameters)
        self.machines, self.inverters = grid.machines(without=label), grid.inverters(without=label)
        self.weights = grid.inertia_weights(self.machines)
        self.speeds, self.angles, self.torques = (
            grid.addresses(self.machines, name) for name in ("omega", "delta", "tm")
        )
        self.injections = grid.addresses(self.inverters, "Pe")
        self.rest_x, self.rest_y = self.dae.x.copy(), self.dae.y.copy()
        self.voltages = np.delete(grid.system.Bus.v.a, grid.system.Bus.islanded_buses)
        self.ffr = grid.system.models.get("FfrInverter")
        self.samples = [self._sample()]
        self.lowest = self.samples[0]
        self.step_s, self.failed_steps = EVENT_STEP_S, 0.0
        grid.trip(label)
        if self.ffr:
            self.ffr.Ton.v[self.ffr.trigger.v == 0] = 0.0

    def find_nadir(self) -> str:
        """Returns why there is none, or nothing if there is one."""
        self._run_to_horizon()
        lowest, why_not = self.lowest, self._why_no_nadir()
        if why_not and 0 < lowest.time_s < 0.8 * self.horizon_s:
            # A slow swing is on its way down at the horizon: follow it, to see whether it goes deeper.
            self.horizon_s *= 2
            self._run_to_horizon()
            if self.lowest is not lowest:
                return f"a deeper dip follows beyond the horizon, after {self.lowest.time_s:.3g} s"
            return self._why_no_nadir()
        return why_not

    def _why_no_nadir(self) -> str:
        return Trajectory(*np.array([sample[:2] for sample in self.samples]).T).why_no_nadir()

    def _run_to_horizon(self) -> None:
        """Fine steps through every dip, and long steps over the recovery.

        The run never stops early. Where the long steps see frequency come back towards the nadir,
        or fail, that stretch is run again with fine steps.
        """
        fine_until_s = 0.0
        while not self._is_done():
            self._advance(self.settings.step_s)
            now = self.samples[-1]
            has_recovered = now.time_s > self.lowest.time_s + 1 and self._recovery_hz() > 0.02 * self._dip_hz()
            if self.settings.coarse_tail and has_recovered and now.time_s > fine_until_s:
                fine_until_s = self._scan_tail()

    def _scan_tail(self) -> float:
        """Returns the time up to which fine steps are needed after all."""
        snapshot, kept = Snapshot(self.grid.system), (len(self.samples), self.lowest, self.failed_steps)
        margin_hz = self._recovery_hz() / 2
        try:
            while self._recovery_hz() > margin_hz:
                if self._is_done():
                    return math.inf
                self._advance(self.settings.step_s * (_SMOOTH_FACTOR if self._is_smooth() else _COARSE_FACTOR))
                margin_hz = max(margin_hz, min(self._recovery_hz() / 2, 0.03 * self._dip_hz()))
        except _EndedError as ended:
            if ended.status == Status.TIMED_OUT:
                raise
        reached_s = self.samples[-1].time_s
        snapshot.restore()
        self.grid.refresh_jacobian()
        count, self.lowest, self.failed_steps = kept
        del self.samples[count:]
        self.step_s = self.settings.step_s
        return reached_s + 1

    def _is_smooth(self) -> bool:
        """The last samples, which span a rotor swing, lie close to one parabola."""
        time_s, frequency_hz = np.array([sample[:2] for sample in self.samples[-6:]]).T
        fitted_hz = np.polynomial.Polynomial.fit(time_s, frequency_hz, 2)(time_s)
        return time_s[-1] - time_s[0] > 1 and np.abs(fitted_hz - frequency_hz).max() < 0.003 * self._dip_hz()

    def _is_done(self) -> bool:
        return self.samples[-1].time_s > self.horizon_s - 1e-9

    def _dip_hz(self) -> float:
        return self.samples[0].frequency_hz - self.lowest.frequency_hz

    def _recovery_hz(self) -> float:
        return self.samples[-1].frequency_hz - self.lowest.frequency_hz

    def _advance(self, longest_s: float) -> None:
        now_s = self.samples[-1].time_s
        if now_s < 0.4:  # subtransients and measurement filters are still moving
            longest_s /= 2
        corners_s = self.ffr.corners_s()[:, self.ffr.Pstep.v > 0].ravel() if self.ffr else ()
        next_stop_s = min([self.horizon_s, *(t for t in corners_s if t > now_s + 1e-6)])
        measured_pu = self.ffr.deviation_y.v.copy() if self.ffr else None
        is_steady = not self._is_ramping(now_s)
        while True:
            if time.perf_counter() > self.deadline:
                raise _EndedError(Status.TIMED_OUT, f"stopped after {self.settings.timeout_s:g} s of computing")
            step_s = min(self.step_s, longest_s)
            step_s = (next_stop_s - now_s) / math.ceil((next_stop_s - now_s) / step_s - 1e-6)
            is_early = len(self.samples) < 3
            if self.grid.step(step_s, after_event=is_early, is_residual_current=is_steady and not is_early):
                break
            is_steady = False
            self.failed_steps += 1
            self.step_s = step_s / 3
            if self.failed_steps > _MOST_FAILED_STEPS or self.step_s < EVENT_STEP_S / 10:
                raise _EndedError(
                    Status.DIVERGED,
                    f"no solution {now_s:.2f} s after the trip; "
                    f"lowest voltage by then {self.samples[-1].voltage_pu:.2f} pu",
                )
        self.failed_steps = max(self.failed_steps - 0.1, 0)  # only a dense run of failures counts
        self.step_s = min(2 * self.step_s, longest_s) if now_s else longest_s / 4
        self.samples.append(self._sample())
        self.lowest = min(self.lowest, self.samples[-1], key=lambda sample: sample.frequency_hz)
        if measured_pu is not None:
            self._trigger_steps(measured_pu, step_s)
        self._check_stability()

    def _is_ramping(self, now_s: float) -> bool:
        """During a step's rise or release, and until just after it."""
        if not self.ffr:
            return False
        corners_s = self.ffr.corners_s()
        return bool(((corners_s[::2] <= now_s + 1e-6) & (now_s < corners_s[1::2] + 0.5)).any())

    def _trigger_steps(self, before_pu: np.ndarray, step_s: float) -> None:
        ffr = self.ffr
        after_pu, level_pu = ffr.deviation_y.v, -ffr.trigger.v
        is_armed = (ffr.Ton.v == NEVER_S) & (ffr.Pstep.v > 0)
        fires = is_armed & (after_pu <= level_pu)
        ffr.Ton.v[fires] = (self.dae.t - step_s * (after_pu - level_pu) / (after_pu - before_pu))[fires]
        # Approach a threshold in short steps: the ramp cannot start before the crossing has been seen.
        if (is_armed & ~fires & (after_pu + 2 * (after_pu - before_pu) <= level_pu)).any():
            self.step_s = max(step_s / 2, self.settings.step_s / 4)

    def _check_stability(self) -> None:
        now = self.samples[-1]
        swing = self.dae.x[self.angles] - self.rest_x[self.angles]
        swing = np.abs(swing - self.weights @ swing)
        if swing.max() > math.pi:
            label = self.machines[int(swing.argmax())].label
            raise _EndedError(Status.LOST_SYNCHRONISM, f"{label} slips a pole {now.time_s:.2f} s after the trip")
        if now.voltage_pu < _COLLAPSED_VOLTAGE_PU:
            raise _EndedError(Status.DIVERGED, f"voltage collapses {now.time_s:.2f} s after the trip")

    def _sample(self) -> _Sample:
        dae, mva = self.dae, self.grid.case.base_mva
        step_pu = np.minimum(self.ffr.step.v, self.ffr.headroom.v) @ self.ffr.ue.v if self.ffr else 0.0
        return _Sample(
            float(dae.t),
            float(self.grid.case.nominal_hz * (1 + self.weights @ (dae.x[self.speeds] - 1))),
            float((dae.y[self.torques] - self.rest_y[self.torques]).sum() * mva),
            float(step_pu * mva),
            tuple(((dae.y[self.injections] - self.rest_y[self.injections]) * mva).tolist()),
            float(dae.y[self.voltages].min()),
        )
