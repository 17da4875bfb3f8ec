"""A better matrix for ANDES's Newton iteration. It changes how fast a step converges, not where to."""

from typing import Any

import numpy as np
from andes.routines.daeint import Trapezoid
from kvxopt import matrix, sparse, spdiag


class ClampAwareTrapezoid(Trapezoid):
    """ANDES zeroes the residual of a state at its limit but keeps its slopes, so the iteration chatters."""

    def __init__(self) -> None:
        self._clamped: list[int] = []

    def calc_jac(self, tds: Any, gxs: Any, gys: Any) -> Any:
        dae = tds.system.dae
        clamped = [int(i) for limiter in tds.system.antiwindups for places, _, _ in limiter.x_set for i in places]
        if clamped != self._clamped:
            self._clamped, tds.solver.worker.factorize = clamped, True
        if not clamped:
            return Trapezoid.calc_jac(tds, gxs, gys)
        weights, diagonal = np.full(dae.n, 0.5 * tds.h), dae.Tf.copy()
        weights[clamped], diagonal[clamped] = 0.0, 1.0
        scale = spdiag(matrix(weights))
        return sparse([[spdiag(matrix(diagonal)) - scale * dae.fx, gxs], [-scale * dae.fy, gys]], "d")
