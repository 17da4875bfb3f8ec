"""From concave models to few linear constraints: the facets that dispatches of the range really meet."""

from collections.abc import Iterator, Sequence

import numpy as np

from harness.searches.constraining.constraints import Constraints
from harness.searches.constraining.corners import corners
from harness.searches.constraining.fit import Model, least_value_hz
from harness.searches.constraining.observations import NO_TRIP, Observations
from harness.searches.constraining.space import Space
from harness.sfr.kernel import Floats

_POOL, _POOL_REACH_HZ = 20_000, 0.15  # draws, and how far beyond the models they may lie
_TOLERANCE_HZ = 0.002
_FIRM_HZ = 10.0  # a slack that no margin uses up
_MOST_FACETS, _CANDIDATES = 30, 30
_MOST_CUTS, _CORNERS_A_CUT = 5, 20


def as_constraints(
    models: list[Model], seen: Observations, space: Space, configurations: Sequence[str], random: np.random.Generator
) -> Constraints:
    """A scheduler slips through the gaps that few facets leave, so the corners that it finds there are cut off too."""
    drawn, _ = space.draw(
        _POOL, random, lambda values: least_value_hz(models, values, space) > -_POOL_REACH_HZ, 300_000
    )
    pool = drawn + space.given[:_POOL] + seen.points
    fixed = [*_commitments_seen(seen, space), *space.range_constraints()]
    for cut in range(_MOST_CUTS + 1):
        named = [*_named_facets(models, pool.values, space, configurations, random), *fixed]
        # As they will be written, so that what is checked is what a scheduler reads.
        coefficients = np.array([[float(f"{value:.9g}") for value in row] for _, row in named])
        constraints = Constraints([name for name, _ in named], space.terms, coefficients)
        sought = corners(constraints, space, _CORNERS_A_CUT if cut < _MOST_CUTS else 0, random)
        if (least_value_hz(models, sought.values, space) > -2 * _TOLERANCE_HZ).all():
            break
        pool += sought
    return constraints


def _named_facets(
    models: list[Model], pool: Floats, space: Space, configurations: Sequence[str], random: np.random.Generator
) -> Iterator[tuple[str, Floats]]:
    least_hz = least_value_hz(models, pool, space)
    for model in models:
        # A dispatch that another model refuses more firmly is left to that one.
        refused = pool[(least_hz < -_TOLERANCE_HZ) & (model.value_hz(pool, space) <= least_hz + 1e-9)]
        subject = model.subject
        name = "operating point" if subject.trip == NO_TRIP else f"{subject.measure} after {subject.trip}"
        name += f" in {configurations[subject.configuration]}" if configurations[1:] else ""
        for number, facet in enumerate(_facets(model, refused, random), 1):
            yield f"{name} ({number})", _idle_if_offline(facet, model, space)


def _commitments_seen(seen: Observations, space: Space) -> Iterator[tuple[str, Floats]]:
    """A unit may be online, or offline, only if a secure sample has it so. A fit can only guess at the rest."""
    online = seen.points.values[np.array(seen.is_secure, dtype=bool), space.online]
    for i, unit in enumerate(space.units):
        for word, sign, is_unseen in (("online", 1, online[:, i].all()), ("offline", -1, not online[:, i].any())):
            if is_unseen:
                row = np.zeros(len(space.terms))
                row[0], row[space.online.start + i] = -sign * _FIRM_HZ, 2 * sign * _FIRM_HZ
                yield f"{unit} {word} as in every secure sample", row


def _facets(model: Model, refused: Floats, random: np.random.Generator) -> Floats:
    """Those with no hinge and with every hinge, then whichever refuses most of what is still let through."""
    facets = np.unique([model.linear, model.linear - model.hinges.sum(axis=0)], axis=0)
    while True:
        slack_hz = (refused @ facets.T).min(axis=1)
        refused, slack_hz = refused[slack_hz >= 0], slack_hz[slack_hz >= 0]
        if not len(refused):
            return np.asarray(facets)
        if len(facets) >= _MOST_FACETS:  # the rest is refused by moving all facets in
            facets[:, 0] -= slack_hz.max() + 1e-6
            return np.asarray(facets)
        tried = refused[random.choice(len(refused), min(_CANDIDATES, len(refused)), replace=False)]
        candidates = model.linear - (tried @ model.hinges.T > 0) @ model.hinges
        facets = np.vstack([facets, candidates[(refused @ candidates.T < 0).sum(axis=0).argmax()]])


def _idle_if_offline(facet: Floats, model: Model, space: Space) -> Floats:
    """With just enough added, for a unit that is offline, that the constraint on its trip cannot bind."""
    if model.needs_online is None:
        return facet
    lift_hz, lifted = 1e-6 - space.least_value(facet, model.needs_online), facet.copy()
    lifted[0] += lift_hz
    lifted[space.online.start + model.needs_online] -= lift_hz
    return lifted
