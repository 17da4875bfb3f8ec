"""Each margin as a concave function of the terms, which linear constraints can then follow from above.

The function is linear, less a cost for each unit or FFR beyond each of a few knots: a unit near its limit has no
response left to give, and more FFR helps less and less.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize, nnls

from harness.grid.dispatch import Roster
from harness.grid.events import parts_of
from harness.searches.constraining.observations import STABILITY, Observations, Subject
from harness.searches.constraining.space import Space
from harness.sfr.kernel import Floats

ANY_TRIP = "any trip"
_POWER_KNOTS, _FFR_KNOTS = (0.4, 0.65, 0.8, 0.9), (0.25, 0.5, 0.75)  # as shares of a term's span
_NEAR_SHARE = 0.15  # of the allowed dip: samples this far from the limit count half
_HARMLESS_SHARE = 0.5  # a trip whose every sample keeps this much of the allowed dip gets no constraint
_RIDGE, _SHARED_SCALE = 3e-3, 30.0
_LEAST_RELEVANCE = 0.3
_MOST_REFITS, _PULL = 6, 0.7
_FOLDS, _FEWEST_SAMPLES = 5, 10
_ERROR_QUANTILES = (0.97, 0.99, 1.0)  # by the number of checks that have failed
_LEAST_SAFETY_HZ = 0.002
_FAILURE_WEIGHT, _STABILITY_RIDGE = 10.0, 1.0
_STABILITY_SAFETY_SHARE = 0.75
_STABILITY_SCALE_HZ = 0.05  # so that one margin can tighten every constraint


@dataclass(frozen=True)
class Model:
    subject: Subject
    linear: Floats  # by term
    hinges: Floats  # a row for each; what it gives beyond zero is taken off
    needs_online: int | None  # the place of a unit without which the trip does not happen
    safety_hz: float = 0.0  # already taken off

    def value_hz(self, values: Floats, space: Space) -> Floats:
        value_hz = values @ self.linear - np.maximum(values @ self.hinges.T, 0).sum(axis=1)
        if self.needs_online is None:
            return np.asarray(value_hz)
        return np.where(values[:, space.online][:, self.needs_online] > 0, value_hz, np.inf)


def lowered(models: list[Model], by_hz: float) -> list[Model]:
    return [
        replace(model, linear=model.linear - by_hz * np.eye(model.linear.size)[0], safety_hz=model.safety_hz + by_hz)
        for model in models
    ]


def least_value_hz(models: list[Model], values: Floats, space: Space) -> Floats:
    return np.asarray(np.min([np.full(len(values), np.inf), *(m.value_hz(values, space) for m in models)], axis=0))


class _Basis:
    """Besides each term it has sums over the fleet, so that few samples still find how the fleet acts as a whole."""

    def __init__(self, space: Space, roster: Roster, trip: str) -> None:
        lost, known, size = parts_of(trip), roster.units | roster.spares, len(space.terms)
        unit_mw = np.array([space.ratings_mw[unit] for unit in space.units])
        each = np.diag(1 / np.concatenate([np.ones(1 + unit_mw.size), unit_mw, space.most_ffr_mw]))
        is_lost = np.array([unit in lost for unit in space.units])
        survivors = {label: unit for label, unit in known.items() if unit.is_machine and label not in lost}
        is_machine = np.array([unit in survivors for unit in space.units])
        self.rotating_mva = np.zeros(size)
        self.rotating_mva[space.online] = is_machine * unit_mw
        fixed = survivors.keys() - space.units - roster.spares.keys()
        self.rotating_mva[0] = sum(unit.rating_mva for label, unit in survivors.items() if label in fixed)
        sums = np.zeros((7, size))
        sums[0, 0], sums[1] = 1.0, self.rotating_mva
        sums[2, space.online] = [survivors[u].inertia_mws if u in survivors else 0.0 for u in space.units]
        sums[3, space.power], sums[4, space.power], sums[5, space.power] = is_lost, is_machine, 1.0
        sums[6, space.ffr] = [unit not in lost for unit in space.holders]
        largest = np.abs(sums / each.diagonal()).sum(axis=1, keepdims=True)
        self.linear = np.vstack([_SHARED_SCALE * sums / np.where(largest > 0, largest, 1), each])
        hinges = []
        for i, (least_mw, most_mw) in enumerate(zip(space.least_mw, space.most_mw, strict=True)):
            power, online = each[space.power][i], each[space.online][i]
            hinges += [power - online * (least_mw + k * (most_mw - least_mw)) / unit_mw[i] for k in _POWER_KNOTS]
        hinges += [ffr - knot * each[0] for ffr in each[space.ffr] for knot in _FFR_KNOTS]
        self.hinges = np.array(hinges)
        self.needs_online = space.units.index(trip) if trip in space.units else None

    def design(self, values: Floats) -> Floats:
        return np.hstack([values @ self.linear.T, -np.maximum(values @ self.hinges.T, 0)])

    def model(self, subject: Subject, weights: Floats, safety_hz: float) -> Model:
        free, costs = np.split(weights, [len(self.linear)])
        linear = free @ self.linear
        linear[0] -= safety_hz
        return Model(subject, linear, (costs[:, None] * self.hinges)[costs > 1e-9], self.needs_online, safety_hz)


def fit_models(seen: Observations, space: Space, rosters: list[Roster], dip_hz: float, caution: int) -> list[Model]:
    """``dip_hz`` is the one allowed. Stability gets a model only where the other models would let a failure pass."""
    values = seen.points.values
    data = {s: (np.array(list(by_row)), np.array(list(by_row.values()))) for s, by_row in seen.margins.items()}

    def basis(subject: Subject) -> _Basis:
        return _Basis(space, rosters[subject.configuration], subject.trip)

    # A dispatch that some trip shows far from secure says little of where the constraints bind.
    worst_hz = np.zeros(len(values))
    for rows, margins_hz in data.values():
        worst_hz[rows] = np.minimum(worst_hz[rows], margins_hz)
    relevance = np.maximum(1 / (1 + (worst_hz / (2 * _NEAR_SHARE * dip_hz)) ** 2), _LEAST_RELEVANCE)
    models = [
        _fitted_margin(s, basis(s), values[rows], margins_hz, relevance[rows], dip_hz, caution)
        for s, (rows, margins_hz) in data.items()
        if s.measure != STABILITY and margins_hz.min() < _HARMLESS_SHARE * dip_hz
    ]
    is_near, failures = least_value_hz(models, values, space) > -_NEAR_SHARE * dip_hz, {}
    for subject, (rows, signs) in data.items():
        if subject.measure != STABILITY:
            continue
        has_failed = signs < 0
        for model in (m for m in models if replace(m.subject, measure=STABILITY) == subject):
            # Such as where the reserves run out, and the nadir falls off a cliff that no smooth fit follows.
            margins_hz = np.array([seen.margins[model.subject].get(row, np.nan) for row in rows])
            value_hz = model.value_hz(values[rows], space)
            has_failed |= (margins_hz < 0) & (value_hz > np.minimum(margins_hz + _NEAR_SHARE * dip_hz, 0))
        # Corners lie on the edge of the other models, which may refuse one by a hair and allow its neighbour.
        if (least_value_hz(models, values[rows[has_failed]], space) > -_STABILITY_SCALE_HZ / 2).any():
            models.append(_fitted_stability(subject, basis(subject), values[rows], has_failed, caution))
        if is_near[rows[has_failed]].any():
            failures[subject] = rows[has_failed & is_near[rows]]
    for configuration in range(len(rosters)):
        # A weak grid collapses after whichever trip comes first, so no one trip has enough failures to learn from.
        own = [rows for subject, rows in failures.items() if subject.configuration == configuration]
        if own[1:]:
            subject, has_failed = (
                Subject(configuration, ANY_TRIP, STABILITY),
                np.isin(range(len(values)), np.hstack(own)),
            )
            is_used = has_failed | seen.is_secure
            models.append(_fitted_stability(subject, basis(subject), values[is_used], has_failed[is_used], caution))
    return models


def _fitted_margin(
    subject: Subject, basis: _Basis, values: Floats, margins_hz: Floats, relevance: Floats, dip_hz: float, caution: int
) -> Model:
    """A margin times the rotating capacity is nearly linear, as it is the loss that could be borne, less the loss."""
    if len(values) < _FEWEST_SAMPLES:  # too few to tell where it is secure, so it is nowhere
        return basis.model(subject, np.zeros(len(basis.linear) + len(basis.hinges)), dip_hz)
    # Relative to the dip, so that a frequency in free fall is no farther off than a loss twice too large.
    relative_hz = margins_hz * dip_hz / np.maximum(dip_hz - margins_hz, dip_hz)
    near_hz = _NEAR_SHARE * dip_hz
    nearness = relevance / (1 + (margins_hz / near_hz) ** 2)
    nearness /= nearness.max()
    rotating_mva = values @ basis.rotating_mva
    scale = rotating_mva / (np.average(rotating_mva, weights=nearness) or 1.0)
    design, targets_hz, sides_hz = (
        basis.design(values),
        relative_hz * scale,
        np.clip(relative_hz, -near_hz, near_hz) * scale,
    )

    def weights_from(rows: np.ndarray) -> Floats:
        """A far sample need not be met, but one that the fit puts too near the limit, or beyond it, is pulled back."""
        is_pulled = np.zeros(len(values), dtype=bool)
        for _ in range(_MOST_REFITS):
            aims_hz, importance = (
                np.where(is_pulled, sides_hz, targets_hz),
                np.where(is_pulled, _PULL * relevance, nearness),
            )
            weights = _least_squares(design[rows], aims_hz[rows], importance[rows], len(basis.linear))
            is_astray = (
                rows & (np.abs(margins_hz) > near_hz) & (design @ weights * np.sign(margins_hz) < np.abs(sides_hz) / 2)
            )
            if not (is_astray & ~is_pulled).any():
                break
            is_pulled |= is_astray
        return weights

    folds, optimism_hz = np.arange(len(values)) % _FOLDS, np.zeros(len(values))
    for fold in range(_FOLDS):
        optimism_hz[folds == fold] = (design @ weights_from(folds != fold) - targets_hz)[folds == fold]
    quantile = _ERROR_QUANTILES[min(caution, len(_ERROR_QUANTILES) - 1)]
    is_near = nearness >= min(0.5, np.sort(nearness)[-_FEWEST_SAMPLES])
    safety_hz = max(float(np.quantile(optimism_hz[is_near], quantile)), 0.0) + _LEAST_SAFETY_HZ
    return basis.model(subject, weights_from(folds >= 0), safety_hz)


def _least_squares(design: Floats, targets: Floats, weights: Floats, free: int) -> Floats:
    """The first ``free`` coefficients may have either sign. They are eliminated, and the rest is non-negative."""
    size = design.shape[1]
    system = np.vstack([np.column_stack([design, targets]) * weights[:, None], _RIDGE * np.eye(size, size + 1)])
    upper = np.asarray(np.linalg.qr(system, mode="r"))
    costs = nnls(upper[free:size, free:size], upper[free:size, size], maxiter=100 * size)[0]
    return np.append(np.linalg.solve(upper[:free, :free], upper[:free, size] - upper[:free, free:size] @ costs), costs)


def _fitted_stability(subject: Subject, basis: _Basis, values: Floats, has_failed: np.ndarray, caution: int) -> Model:
    """A support-vector machine with a squared loss, in which a failure weighs more.

    Its boundary is then moved most of the way to the dispatches that hold, since what lies between is not known.
    """
    design, signs = basis.design(values), np.where(has_failed, -1.0, 1.0)
    weights = np.where(has_failed, _FAILURE_WEIGHT * 3**caution, 1.0)

    def loss(coefficients: Floats) -> tuple[float, Floats]:
        shortfall = np.maximum(1 - signs * (design @ coefficients), 0)
        slope = _STABILITY_RIDGE * coefficients - design.T @ (weights * signs * shortfall)
        return float(weights @ shortfall**2 + _STABILITY_RIDGE * coefficients @ coefficients) / 2, slope

    bounds = [(None, None)] * len(basis.linear) + [(0, None)] * len(basis.hinges)
    found = minimize(loss, np.zeros(len(bounds)), jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 3000})
    return basis.model(subject, _STABILITY_SCALE_HZ * found.x, _STABILITY_SAFETY_SHARE * _STABILITY_SCALE_HZ)
