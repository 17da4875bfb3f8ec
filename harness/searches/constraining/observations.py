"""What predictions or simulations show of sampled dispatches, as margins to be fitted."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from harness.execution.engine import Engine
from harness.grid.events import parts_of
from harness.scheduling.batches import studied
from harness.scheduling.periods import GRAVITY
from harness.scheduling.plan import SchedulePlan
from harness.scheduling.study import Brief, PeriodResult, TripResult
from harness.searches.constraining.space import Points, Space
from harness.security.limits import SECURE, UNKNOWN, Evidence, Limits
from harness.simulation.outcome import Status

STABILITY = "stability"  # a measure that is only held or failed
NO_TRIP = ""  # stands for the operating point itself


@dataclass(frozen=True)
class Subject:
    """What one group of constraints is about."""

    configuration: int
    trip: str
    measure: str


@dataclass(frozen=True)
class Finding:
    """Of one dispatch, over all its trips."""

    verdict: str
    reason: str
    margin_hz: float  # of the lowest nadir; NaN if a trip has none
    configuration: int = 0
    trip: str = NO_TRIP  # the least secure


@dataclass
class Observations:
    points: Points
    # By the row of a point. In Hz, or as the same share of the allowed dip; for stability, 1 or -1.
    margins: dict[Subject, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))
    is_secure: list[bool] = field(default_factory=list)  # by row

    def shortfalls_hz(self, first_row: int) -> list[float]:
        """How far each point from this one on is beyond a limit; zero if it is within all."""
        measured = [by_row for subject, by_row in self.margins.items() if subject.measure != STABILITY]
        rows = range(first_row, len(self.points))
        return [max([0.0, *(-by_row.get(row, 0.0) for by_row in measured)]) for row in rows]


def margins_hz(limits: Limits, seen: Evidence) -> dict[str, float]:
    """Below the threshold of a relay that is not simulated nothing is known to be secure."""
    floor_hz = max([limits.nadir_hz or 0.0, *(relay.threshold_hz for relay in limits.relays)])
    dip_hz, margins = limits.nominal_hz - floor_hz, {"nadir": seen.lowest_hz - floor_hz}
    if limits.rocof_hz_per_s:
        margins["RoCoF"] = dip_hz * (1 - abs(seen.rocof_hz_per_s) / limits.rocof_hz_per_s)
    if limits.bus_nadir_hz:
        bus_floor_hz = max([limits.bus_nadir_hz, *(relay.threshold_hz for relay in limits.relays)])
        margins["bus nadir"] = seen.buses.nadir_hz - bus_floor_hz
    if limits.bus_rocof_hz_per_s:
        margins["bus RoCoF"] = dip_hz * (1 - abs(seen.buses.rocof_hz_per_s) / limits.bus_rocof_hz_per_s)
    return margins


class Observer:
    def __init__(self, plan: SchedulePlan, space: Space, limits: Limits, engine: Engine) -> None:
        self._plan, self._space, self._limits, self._engine = plan, space, limits, engine
        self.observations = Observations(space.given[:0])
        self.omitted_losses: dict[str, str] = {}
        self._trips = plan.possible_trips()

    def predict(self, points: Points, predictor: str, activity: str) -> list[Finding]:
        accepts_flaws = self._plan.campaign.spec.grid.accept_flaws
        return self._observe(points, Brief((predictor,), "predict", None, accepts_flaws), activity)

    def simulate(self, points: Points, activity: str) -> list[Finding]:
        accepts_flaws = self._plan.campaign.spec.grid.accept_flaws
        return self._observe(points, Brief((), "decide", self._limits, accepts_flaws), activity)

    def _observe(self, points: Points, brief: Brief, activity: str) -> list[Finding]:
        first, findings = len(self.observations.points), []
        self.observations.points += points
        results = studied(self._plan, self._space.dispatches(points), len(points), brief, self._engine, activity)
        for row, by_configuration in enumerate(results, first):
            own = [self._add(row, number, result) for number, (result, _) in enumerate(by_configuration)]
            worst = min(own, key=lambda finding: (GRAVITY[finding.verdict], finding.margin_hz))
            self.observations.is_secure.append(worst.verdict == SECURE)
            findings.append(replace(worst, margin_hz=float(np.min([finding.margin_hz for finding in own]))))
        return findings

    def _add(self, row: int, configuration: int, result: PeriodResult) -> Finding:
        margins, name = self.observations.margins, self._plan.grids[configuration].configuration
        doubt = result.doubt or ("" if math.isfinite(result.point.load_mw) else result.description.detail)
        margins[Subject(configuration, NO_TRIP, STABILITY)][row] = -1.0 if doubt else 1.0
        if math.isnan(result.point.load_mw):
            return Finding(UNKNOWN, doubt, math.nan)
        self.omitted_losses[name] = self.omitted_losses.get(name) or result.omitted_losses
        seen = {one.trip: evidence for one in result.trips if (evidence := _evidence(one))}
        tripped = {part for one in result.trips for part in parts_of(one.trip)}
        for trip in self._trips[configuration]:
            label = "+".join(part for part in parts_of(trip) if part in tripped)
            if evidence := seen.get(label):
                found = margins_hz(self._limits, evidence)
                # A trace that was cut short shows how low it got, which is no nadir to fit.
                is_held = not (evidence.failure or evidence.doubt) and all(map(math.isfinite, found.values()))
                margins[Subject(configuration, trip, STABILITY)][row] = 1.0 if is_held else -1.0
                for measure, margin_hz in found.items() if is_held else ():
                    margins[Subject(configuration, trip, measure)][row] = margin_hz
        verdicts = {trip: self._limits.judge(replace(own, doubt=own.doubt or doubt)) for trip, own in seen.items()}
        if not verdicts:
            return Finding(UNKNOWN, "no unit that is chosen to trip is online", math.nan)
        lowest_hz = {trip: math.nan if own.failure else own.lowest_hz for trip, own in seen.items()}
        worst = min(verdicts, key=lambda trip: (GRAVITY[verdicts[trip].word], np.nan_to_num(lowest_hz[trip])))
        margin_hz = self._limits.margin_hz(float(np.min(list(lowest_hz.values()))))
        return Finding(
            verdicts[worst].word, f"{name}/{worst}: {verdicts[worst].reason}", margin_hz, configuration, worst
        )


def _evidence(result: TripResult) -> Evidence | None:
    """None for a trip that was spared. A warning is no doubt here, since simulation checks the outcome."""
    if result.simulation.status != Status.NOT_SIMULATED:
        return result.evidence
    predictions = list(result.forecast.predictions.values())
    return Evidence.of_prediction(predictions[0], stands_alone=False) if predictions else None
