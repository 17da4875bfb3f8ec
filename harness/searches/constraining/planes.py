"""From concave models to few linear constraints: the facets that dispatches of the range really meet."""

from collections.abc import Iterator, Sequence

import numpy as np

from harness.searches.constraining.constraints import Constraints
from harness.searches.constraining.fit import Model, least_value_hz
from harness.searches.constraining.observations import NO_TRIP, Observations
from harness.searches.constraining.space import Space
from harness.sfr.kernel import Floats

_POOL, _POOL_REACH_HZ = 20_000, 0.15  # draws, and how far beyond the models they may lie
_TOLERANCE_HZ = 0.001
_FIRM_HZ = 10.0  # a slack that no margin uses up
_MOST_FACETS, _CANDIDATES = 20, 30
_LEFT_OVER_SHARE = 0.0005  # of the dispatches that the models allow, for each model


def as_constraints(
    models: list[Model], seen: Observations, space: Space, configurations: Sequence[str], random: np.random.Generator
) -> Constraints:
    drawn, _ = space.draw(
        _POOL, random, lambda values: least_value_hz(models, values, space) > -_POOL_REACH_HZ, 300_000
    )
    pool = (drawn + space.given[:_POOL]).values
    values_hz = np.array([model.value_hz(pool, space) for model in models])
    allowed_count = int((values_hz >= 0).all(axis=0).sum()) if models else 0
    named = []
    for model, own_hz in zip(models, values_hz, strict=True):
        # A dispatch that another model refuses more firmly is left to that one.
        refused = pool[(own_hz < -_TOLERANCE_HZ) & (own_hz <= values_hz.min(axis=0))]
        facets = _facets(model, refused, int(_LEFT_OVER_SHARE * allowed_count), random)
        subject = model.subject
        name = "operating point" if subject.trip == NO_TRIP else f"{subject.measure} after {subject.trip}"
        name += f" in {configurations[subject.configuration]}" if configurations[1:] else ""
        named += [(f"{name} ({n})", _idle_if_offline(facet, model, space)) for n, facet in enumerate(facets, 1)]
    named += [*_commitments_seen(seen, space), *space.range_constraints()]
    # As they will be written, so that what is checked is what a scheduler reads.
    coefficients = np.array([[float(f"{value:.9g}") for value in row] for _, row in named])
    return Constraints([name for name, _ in named], space.terms, coefficients)


def _commitments_seen(seen: Observations, space: Space) -> Iterator[tuple[str, Floats]]:
    """A unit may be online, or offline, only if a secure sample has it so. A fit can only guess at the rest."""
    online = seen.points.values[np.array(seen.is_secure, dtype=bool), space.online]
    for i, unit in enumerate(space.units):
        for word, sign, is_unseen in (("online", 1, online[:, i].all()), ("offline", -1, not online[:, i].any())):
            if is_unseen:
                row = np.zeros(len(space.terms))
                row[0], row[space.online.start + i] = -sign * _FIRM_HZ, 2 * sign * _FIRM_HZ
                yield f"{unit} {word} as in every secure sample", row


def _facets(model: Model, refused: Floats, left_over: int, random: np.random.Generator) -> Floats:
    """Those with no hinge and with every hinge, then whichever refuses most of what is still let through."""
    facets = np.unique([model.linear, model.linear - model.hinges.sum(axis=0)], axis=0)
    while True:
        slack_hz = (refused @ facets.T).min(axis=1)
        refused, slack_hz = refused[slack_hz >= 0], slack_hz[slack_hz >= 0]
        if len(refused) <= left_over:
            return np.asarray(facets)
        if len(facets) >= _MOST_FACETS:  # the rest is refused by moving all facets in
            facets[:, 0] -= np.sort(slack_hz)[-left_over - 1] + 1e-6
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
