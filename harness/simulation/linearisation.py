"""The whole grid, linearised at the instant after a trip."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from andes.core.discrete import Limiter, RateLimiter
from scipy.sparse import block_array, csc_array, diags_array

from harness.sfr.devices import ffr_records, governor_records
from harness.sfr.kernel import Floats
from harness.sfr.linear_grid import Limiters, LinearGrid, Machines, Steps, factorise
from harness.simulation.loaded import LoadedGrid
from harness.simulation.structure import grid_limiters, position, service_slopes
from harness.simulation.system import quiet

_INSTANT_S = 1e-6  # pins the states, yet lets those with a zero time constant jump
_MOST_ITERATIONS = 30


class NoSolutionError(Exception):
    """The network equations have no solution just after the trip."""


class Lineariser:
    def __init__(self, grid: LoadedGrid) -> None:
        started = time.perf_counter()
        self.grid = grid
        with self._at_rest():
            self.service_slopes, self.limiters = service_slopes(grid.system), grid_limiters(grid.system)
        self.wall_s = time.perf_counter() - started

    @contextmanager
    def _at_rest(self) -> Iterator[None]:
        """Every limiter stays as it is at rest, so ANDES's equations are smooth."""
        self.grid.reset()
        models = self.grid.system.exist.tds.values()
        blocks = [b for model in models for b in model.discrete.values() if isinstance(b, (Limiter, RateLimiter))]
        checks = [(block.has_check_var, block.has_check_eq) for block in blocks]
        for block in blocks:
            block.has_check_var = block.has_check_eq = False
        for block in self.grid.system.antiwindups:
            block.x_set = []
        try:
            with quiet():
                yield
        finally:
            for block, (on_variables, on_equations) in zip(blocks, checks, strict=True):
                block.has_check_var, block.has_check_eq = on_variables, on_equations

    @contextmanager
    def after_trip(self, label: str) -> Iterator["Linearisation"]:
        with self._at_rest():
            yield Linearisation(self, label)


class Linearisation:
    """Valid inside ``Lineariser.after_trip``. Vectors hold the live variables other than the governors'."""

    def __init__(self, shared: Lineariser, label: str) -> None:
        grid = shared.grid
        self._shared, self._system = shared, grid.system
        dae = self._system.dae
        grid.disconnect(label)
        is_kept = np.ones(dae.n + dae.m, dtype=bool)
        for model in self._system.exist.tds.values():
            is_gone = (model.ue.v == 0) | (model.group == "TurbineGov")
            for variable in model.cache.vars_int.values() if is_gone.any() and not model._all_replaced else ():
                is_kept[position(self._system, variable)[is_gone]] = False
        self._kept, place = np.flatnonzero(is_kept), np.cumsum(is_kept) - 1
        self._everything = np.concatenate([dae.x, dae.y])
        self._origin = rest = self._everything[self._kept]
        masses = np.concatenate([dae.Tf, np.zeros(dae.m)])[self._kept]
        self._solve_network(masses / _INSTANT_S)

        limiters = shared.limiters
        is_live = is_kept[limiters.owners] & is_kept[limiters.signals]
        self._limits = np.flatnonzero(is_live & (np.diff(limiters.columns.indptr) > 0) & ~limiters.is_switch)
        self._switches = np.flatnonzero(is_live & limiters.is_switch & (limiters.at_rest == 0))
        self._signals = place[limiters.signals]
        machines, inverters = grid.machines(without=label), grid.inverters(without=label)
        units = {unit.label: unit for unit in grid.parameters.units}
        governed = [machine for machine in machines if units[machine.label].governor]
        governors: list[Any] = [units[machine.label].governor for machine in governed]
        responses: list[Any] = [units[inverter.label].ffr for inverter in inverters]
        self.angles = place[grid.addresses(machines, "delta")]
        self.voltages = place[position(self._system, self._system.Bus.v)]
        self.voltage_jumps_pu = (self._origin - rest)[self.voltages]
        self.model = LinearGrid(
            base_mva=float(grid.case.base_mva),
            masses=masses,
            jacobian=self._jacobian(),
            machines=Machines(
                place[grid.addresses(machines, "omega")],
                grid.inertia_weights(machines),
                governor_records(governors),
                place[grid.addresses(governed, "omega")],
                place[dae.n + grid.addresses(governed, "tm")],
            ),
            steps=Steps(
                ffr_records(responses),
                place[dae.n + grid.addresses(inverters, "demand")],
                place[dae.n + grid.addresses(inverters, "deviation_y")],
            ),
            limiters=Limiters(
                self._signals[self._limits], limiters.clamps_state[self._limits], limiters.at_rest[self._limits]
            ),
            limiter_columns=limiters.columns[self._kept][:, self._limits],
        )

    def evaluate(self, change: Floats) -> tuple[Floats, Floats, Floats, bool]:
        """At the origin plus ``change``: what the linear terms leave of the equations, the limiters'
        lower and upper bounds as changes, and whether a control would have switched mode."""
        values = self._origin + change
        remainder = self._equations(values) - self.model.jacobian @ change
        lower, upper = self._shared.limiters.bounds()
        watched = values[self._signals[self._switches]]
        has_switched = bool(((watched < lower[self._switches]) | (watched > upper[self._switches])).any())
        origin = self._origin[self.model.limiters.signals]
        return remainder, lower[self._limits] - origin, upper[self._limits] - origin, has_switched

    def _equations(self, values: Floats) -> Floats:
        system, dae = self._system, self._system.dae
        self._everything[self._kept] = values
        dae.x[:], dae.y[:] = self._everything[: dae.n], self._everything[dae.n :]
        system.vars_to_models()
        system.TDS.fg_update(system.exist.pflow_tds)
        return np.concatenate([dae.f, dae.g])[self._kept]

    def _jacobian(self) -> csc_array:
        system, dae = self._system, self._system.dae
        system.j_update(system.exist.pflow_tds)
        whole = block_array([[_sparse(dae.fx), _sparse(dae.fy)], [_sparse(dae.gx), _sparse(dae.gy)]], format="csc")
        return (whole + self._shared.service_slopes)[:, self._kept][self._kept]

    def _solve_network(self, stiffness: Floats) -> None:
        """Newton's method, with a fresh matrix only when the old one stops paying."""
        rest, values = self._origin, self._origin.copy()
        factors, last_size = None, np.inf
        for _ in range(_MOST_ITERATIONS):
            residual = self._equations(values) - stiffness * (values - rest)
            size = np.abs(residual).max()
            if size < 1e-5:
                self._origin = values
                return
            if not size < 1e8:
                break
            if factors is None or size > 0.4 * last_size:
                try:
                    factors = factorise(csc_array(diags_array(stiffness) - self._jacobian()))
                except RuntimeError:
                    break
            values, last_size = values + factors.solve(residual), size
        raise NoSolutionError


def _sparse(matrix: Any) -> csc_array:
    starts, rows, values = (np.asarray(part).ravel() for part in matrix.CCS)
    return csc_array((values, rows, starts), shape=matrix.size)
