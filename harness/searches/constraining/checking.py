"""The check of constraints: fresh dispatches from the range, simulated."""

import math
from dataclasses import dataclass, fields
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from harness.searches.constraining.constraints import Constraints
from harness.searches.constraining.corners import corners
from harness.searches.constraining.observations import Observation, Observer
from harness.searches.constraining.space import Points, Space
from harness.security.verdict import SECURE
from harness.sfr.kernel import Floats

MOST_NOT_SECURE_SHARE, LEAST_KEPT_SHARE, CLEARLY_HZ = 0.01, 0.8, 0.05
ALLOWED, NARROWLY, FIRMLY = "allowed", "narrowly refused", "firmly refused"
CORNERS = "corners"  # no sample of the range, so they have an aim of their own
MOST_FAILED_CORNER_SHARE, _CORNER_SHARE = 0.05, 0.4
FEWEST_CLEARLY_SECURE = 20
_NARROWLY_HZ = 0.05
_FEWEST_COUNTED = 400  # of each group, to know its share of the range within 5 %
# Each group's samples, for one that is allowed. Drawn apart, since the allowed may be a small part of the range.
_SAMPLE_SHARES = {ALLOWED: 1.0, NARROWLY: 1 / 3, FIRMLY: 1 / 6}


@dataclass(frozen=True)
class Check:
    points: Points
    rows: pd.DataFrame  # for each point: group, slack_hz, and the fields of an Observation
    range_shares: dict[str, float]  # by group

    def group(self, name: str) -> pd.DataFrame:
        return self.rows[self.rows.group == name]

    def clearly_secure(self, name: str) -> int:
        own = self.group(name)
        return int(((own.verdict == SECURE) & (own.margin_hz >= CLEARLY_HZ)).sum())

    @property
    def clearly_secure_count(self) -> int:
        return sum(map(self.clearly_secure, self.range_shares))

    @property
    def corners(self) -> int:
        return len(self.group(CORNERS))

    @property
    def corners_not_secure(self) -> int:
        return int((self.group(CORNERS).verdict != SECURE).sum())

    @property
    def allowed(self) -> int:
        return len(self.group(ALLOWED))

    @property
    def not_secure(self) -> int:
        """Of the allowed. One that the simulation cannot decide counts too."""
        return int((self.group(ALLOWED).verdict != SECURE).sum())

    @property
    def not_secure_share(self) -> float:
        return self.not_secure / self.allowed if self.allowed else math.nan

    @property
    def not_secure_bound(self) -> float:
        return _share_bound(self.not_secure, self.allowed)

    @property
    def corners_not_secure_bound(self) -> float:
        return _share_bound(self.corners_not_secure, self.corners)

    @property
    def kept_share(self) -> float:
        """Of the range's clearly secure dispatches, those that are allowed."""
        return self.kept_share_with(0)

    def kept_share_with(self, more_firmly_refused: int) -> float:
        """Had so many more of the firmly refused been clearly secure."""
        more = {FIRMLY: more_firmly_refused}
        weights = {
            name: share * (self.clearly_secure(name) + more.get(name, 0)) / (len(self.group(name)) or 1)
            for name, share in self.range_shares.items()
        }
        return weights[ALLOWED] / sum(weights.values()) if any(weights.values()) else math.nan

    @property
    def is_enough(self) -> bool:
        """So many that one failure would be within its aim."""
        return min(self.allowed * MOST_NOT_SECURE_SHARE, self.corners * MOST_FAILED_CORNER_SHARE) >= 1

    @property
    def allows_too_many(self) -> bool:
        corners_fail = self.corners_not_secure > self.corners * MOST_FAILED_CORNER_SHARE
        return corners_fail or self.not_secure_share > MOST_NOT_SECURE_SHARE

    @property
    def is_met(self) -> bool:
        keeps_enough = self.clearly_secure_count >= FEWEST_CLEARLY_SECURE and self.kept_share >= LEAST_KEPT_SHARE
        return self.is_enough and keeps_enough and not self.allows_too_many


def _share_bound(failed: int, count: int) -> float:
    """Clopper and Pearson's, with 95 % confidence."""
    return float(betaincinv(failed + 1, count - failed, 0.95)) if count > failed else 1.0


def corner_count(checks: int) -> int:
    return math.ceil(_CORNER_SHARE * checks)


def try_constraints(
    constraints: Constraints, space: Space, observer: Observer, count: int, random: np.random.Generator
) -> Check:
    def groups_of(values: Floats) -> np.ndarray:
        slack_hz = constraints.slack_hz(values)
        return np.select([slack_hz >= 0, slack_hz >= -_NARROWLY_HZ], [ALLOWED, NARROWLY], FIRMLY)

    def is_in(name: str, values: Floats) -> np.ndarray:
        return np.asarray(groups_of(values) == name)

    points, range_shares = space.given[:0], {}
    for name, share in _SAMPLE_SHARES.items():
        wanted = math.ceil(share * count)
        drawn, range_shares[name] = space.draw(max(wanted, _FEWEST_COUNTED), random, partial(is_in, name))
        points += drawn[:wanted]
    chosen = corners(constraints, space, corner_count(count), random)
    groups, points = [*groups_of(points.values), *[CORNERS] * len(chosen)], points + chosen
    findings = observer.simulate(points, "Simulating fresh dispatches")
    rows = pd.DataFrame(findings, columns=[field.name for field in fields(Observation)])
    whole = sum(range_shares.values()) or 1.0
    shares = {name: share / whole for name, share in range_shares.items()}
    return Check(points, rows.assign(group=groups, slack_hz=constraints.slack_hz(points.values)), shares)
