"""Dispatches such as a scheduler would choose: the cheapest that constraints allow, in hours made up at random."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from harness.searches.constraining.constraints import Constraints
from harness.searches.constraining.space import TOTAL_SHARE, Points, Space

_MOST_NODES, _GAP = 200, 0.01  # any corner will do, and a limit of time would not be repeatable
_MOST_STANDING_SHARE, _MOST_FFR_SHARE = 0.3, 0.5  # of the highest cost of energy
_FREE_SHARE = 0.8  # of the hours: those in which inverters cost nothing
_TRIES_A_CORNER = 3
_INSIDE_HZ = 1e-4  # so that rounding leaves a corner allowed


def corners(constraints: Constraints, space: Space, count: int, random: np.random.Generator) -> Points:
    """Fewer than ``count`` if most hours have no allowed dispatch."""
    found = space.given[:0]
    for _ in range(_TRIES_A_CORNER * count):
        if len(found) < count:
            found += _corner(constraints, space, random)
    return found


def _corner(constraints: Constraints, space: Space, random: np.random.Generator) -> Points:
    size, given = len(space.terms), space.given[random.integers(len(space.given), size=1)]
    costs, is_binary, is_power = random.random(size), np.zeros(size), np.zeros(size)
    is_binary[space.online], is_power[space.power] = 1, 1
    costs[space.online] *= _MOST_STANDING_SHARE * random.random() * np.abs(space.most_mw)
    costs[space.ffr] *= _MOST_FFR_SHARE
    if random.random() < _FREE_SHARE:
        costs[space.online] *= space.is_machine
        costs[space.power] *= space.is_machine
    lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
    lower[0], upper[0], lower[space.online], upper[space.online] = 1, 1, 0, 1
    # Wind, outages and a scheduler's own ratings: in some hours no unit is held back, and in others most are.
    is_capped = random.random(len(space.units)) < random.random()
    caps_mw = space.most_mw - is_capped * random.random(len(space.units)) ** 2 * (space.most_mw - space.least_mw)
    upper[space.power] = np.maximum(caps_mw, 0)
    growth = random.uniform(-TOTAL_SHARE, TOTAL_SHARE)
    total_mw = float(given.values[0] @ is_power) * (1 + growth) + growth * space.fixed_total_mw
    solution = milp(
        costs,
        integrality=is_binary,
        bounds=Bounds(lower, upper),
        constraints=[
            LinearConstraint(constraints.coefficients, np.where(constraints.is_range(), 0.0, _INSIDE_HZ)),
            LinearConstraint(is_power, total_mw, total_mw),
        ],
        options={"node_limit": _MOST_NODES, "mip_rel_gap": _GAP},
    )
    if solution.x is None:
        return given[:0]
    power_mw = solution.x[None, space.power].round(3) * solution.x[space.online].round() + 0.0
    ffr_mw = np.maximum(solution.x[None, space.ffr].round(3), 0)
    return space.points(power_mw, ffr_mw, (given.load_mw * (1 + growth)).round(2))[space.has_trip(power_mw != 0)]
