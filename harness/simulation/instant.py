"""The network's solution at the instant after a trip, when the states have not yet moved."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import block_array, coo_array, csc_array, diags_array
from scipy.sparse.linalg import splu

Floats = NDArray[np.float64]

_INSTANT_S = 1e-6  # pins the states, yet lets those with a zero time constant jump
_MOST_ITERATIONS = 40


class NoSolutionError(Exception):
    """The network equations have no solution just after the trip."""


def position(system: Any, variable: Any) -> NDArray[np.int64]:
    """Where a variable, and its equation, are among states followed by algebraic variables."""
    return np.asarray(variable.a + (system.dae.n if variable.v_code == "y" else 0), dtype=np.int64)


def _sparse(matrix: Any) -> csc_array:
    starts, rows, values = (np.asarray(part).ravel() for part in matrix.CCS)
    return csc_array((values, rows, starts), shape=matrix.size)


class LiveEquations:
    """ANDES's equations for the devices that are in service. Governors are held where they are."""

    def __init__(self, system: Any, extra_slopes: csc_array | None = None) -> None:
        self._system, self._extra_slopes = system, extra_slopes
        dae = system.dae
        self.is_kept = np.ones(dae.n + dae.m, dtype=bool)
        for model in system.exist.tds.values():
            is_gone = (model.ue.v == 0) | (model.group == "TurbineGov")
            for variable in model.cache.vars_int.values() if is_gone.any() and not model._all_replaced else ():
                self.is_kept[position(system, variable)[is_gone]] = False
        self.kept, self.place = np.flatnonzero(self.is_kept), np.cumsum(self.is_kept) - 1
        self._everything = np.concatenate([dae.x, dae.y])
        self.rest = self._everything[self.kept]
        self.masses = np.concatenate([dae.Tf, np.zeros(dae.m)])[self.kept]
        self.angles, self.voltages = (self.place[position(system, v)] for v in (system.Bus.a, system.Bus.v))

    def residual(self, values: Floats) -> Floats:
        """Moves the system to ``values``."""
        system, dae = self._system, self._system.dae
        self._everything[self.kept] = values
        dae.x[:], dae.y[:] = self._everything[: dae.n], self._everything[dae.n :]
        system.vars_to_models()
        system.TDS.fg_update(system.exist.pflow_tds)
        return np.concatenate([dae.f, dae.g])[self.kept]

    def jacobian(self) -> csc_array:
        system, dae = self._system, self._system.dae
        system.j_update(system.exist.pflow_tds)
        whole = block_array([[_sparse(dae.fx), _sparse(dae.fy)], [_sparse(dae.gx), _sparse(dae.gy)]], format="csc")
        whole = whole if self._extra_slopes is None else whole + self._extra_slopes
        return whole[:, self.kept][self.kept]

    def solve(self) -> Floats:
        """Newton's method on the balance of current at each bus.

        ANDES balances power, which zero volts at the tripped unit's bus satisfies too; after a large
        trip its iteration finds that false root, and a healthy run seems to collapse.
        """
        stiffness, values = self.masses / _INSTANT_S, self.rest.copy()
        a, v = self.angles, self.voltages
        factors, last_size = None, np.inf
        for _ in range(_MOST_ITERATIONS):
            residual = self.residual(values) - stiffness * (values - self.rest)
            size = np.abs(residual).max()
            if not (size < 1e8 and values[v].min() > 0.05):
                break
            if size < 1e-5:
                return values
            if factors is None or size > 0.2 * last_size:  # otherwise the old matrix still pays
                # d(S/V) = (dS - S (dv/v + j da)) / V, with S the mismatch in power
                terms = [residual[a] / values[v], -residual[v], residual[v] / values[v], residual[a]]
                places = (np.concatenate([a, a, v, v]), np.concatenate([v, a, v, a]))
                to_current = coo_array((np.concatenate(terms), places), (values.size,) * 2)
                try:
                    matrix = csc_array(diags_array(stiffness) - self.jacobian() + to_current)
                    factors = splu(matrix, relax=1, panel_size=1)
                except RuntimeError:
                    break
            move = factors.solve(residual)
            ratio = 1 + move[v] / values[v] + 1j * move[a]  # the network is linear in rectangular coordinates
            move[a], move[v] = np.angle(ratio), values[v] * (np.abs(ratio) - 1)
            values, last_size = values + move, size
        raise NoSolutionError
