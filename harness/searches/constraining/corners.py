"""Dispatches such as a scheduler would choose: the cheapest that constraints allow, at random costs."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from harness.searches.constraining.constraints import Constraints
from harness.searches.constraining.space import Points, Space

_MOST_NODES, _GAP = 200, 0.01  # any corner will do, and a limit of time would not be repeatable
_MOST_STANDING_SHARE, _MOST_FFR_SHARE = 0.3, 0.5  # of the highest cost of energy
_INSIDE_HZ = 1e-4  # so that rounding leaves a corner allowed


def corners(constraints: Constraints, space: Space, count: int, random: np.random.Generator) -> Points:
    """Each has the total of a given dispatch. Fewer than ``count`` if some totals cannot be met."""
    size, found = len(space.terms), space.given[:0]
    is_binary, is_power, lower, upper = np.zeros(size), np.zeros(size), np.full(size, -np.inf), np.full(size, np.inf)
    is_binary[space.online], is_power[space.power] = 1, 1
    lower[0], upper[0], lower[space.online], upper[space.online] = 1, 1, 0, 1
    allowed = LinearConstraint(constraints.coefficients, np.where(constraints.is_range(), 0.0, _INSIDE_HZ))
    for period in random.integers(len(space.given), size=count):
        given, costs = space.given[period : period + 1], random.random(size)
        costs[space.online] *= _MOST_STANDING_SHARE * np.abs(space.most_mw)
        costs[space.ffr] *= _MOST_FFR_SHARE
        total_mw = float(given.values[0] @ is_power)
        solution = milp(
            costs,
            integrality=is_binary,
            bounds=Bounds(lower, upper),
            constraints=[allowed, LinearConstraint(is_power, total_mw, total_mw)],
            options={"node_limit": _MOST_NODES, "mip_rel_gap": _GAP},
        )
        if solution.x is not None:
            power_mw = solution.x[space.power].round(3) * solution.x[space.online].round()
            ffr_mw = np.maximum(solution.x[space.ffr].round(3), 0)
            corner = space.points(power_mw[None] + 0.0, ffr_mw[None], given.load_mw)
            found += corner[space.has_trip(power_mw[None] != 0)]
    return found
