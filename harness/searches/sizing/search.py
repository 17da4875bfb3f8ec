"""Size for the worst trip, and then make sure of all the others."""

import math
from dataclasses import replace

from harness.execution.work import workbench
from harness.grid.case import Case
from harness.grid.variant import Variant
from harness.searches.sizing.answer import SimulatedPoint, Sizing
from harness.searches.sizing.boundary import Extrapolation
from harness.searches.sizing.dial import Dial
from harness.searches.sizing.margin import margin_hz
from harness.searches.sizing.one_trip import AIM_HZ, BAND_HZ, Trial, least_amount, simulated, size_for_trip, with_trial
from harness.security.limits import INSECURE, SECURE, UNKNOWN, Evidence, Limits
from harness.simulation.bus_frequency import BusExtremes
from harness.simulation.outcome import SolverSettings

_CHECKED_INERTIA_SCALES = (0.75, 1.25)


def size(
    case: Case, settings: SolverSettings, variant: Variant, ffr_type: str, trips: list[str], limits: Limits
) -> Sizing:
    settings = settings.resolving(buses=limits.bus_nadir_hz or limits.bus_rocof_hz_per_s, rocof=limits.rocof_hz_per_s)
    declared = {t: Evidence.of_prediction(workbench(case, variant).predict("network", t, settings)) for t in trips}
    dial = Dial(case, settings, variant, ffr_type)

    def worst_at(amount: float) -> str:
        """One that is still falling counts as on the limit at best."""
        margins_hz = {trip: margin_hz(limits, dial.predicted(amount, trip)) for trip in trips}
        is_open = {trip: not dial.predict(amount, trip).is_conclusive for trip in trips}
        return min(trips, key=lambda trip: min(margins_hz[trip], 0.0) if is_open[trip] else margins_hz[trip])

    first = worst_at(0.0)
    candidate = least_amount(dial, first, limits)[0]
    trip = worst_at(candidate)
    if margin_hz(limits, dial.predicted(candidate, trip)) > BAND_HZ and candidate:
        trip = first  # it needs the amount in order to settle at all
    sized: set[str] = set()
    while True:
        sized.add(trip)
        sizing = size_for_trip(dial, trip, limits)
        if sizing.status == "unreachable":
            break
        others = _other_trials(dial, sizing, trips, limits)
        sizing = replace(sizing, other_trips_simulated=len(others))
        insecure = [other for other in others if other.verdict.word == INSECURE]
        if not insecure:
            sizing = _with_others(dial, sizing, others, limits)
            break
        trip = min(insecure, key=lambda other: margin_hz(limits, other.evidence)).trip
        if trip in sized:
            reason = f"no amount was found that suits both the trip of {trip} and that of {sizing.worst_trip}"
            sizing = replace(sizing, status="undecided", amount=math.nan, reason=reason)
            break
    return _with_surroundings(dial, sizing, declared, limits)


def _other_trials(dial: Dial, sizing: Sizing, trips: list[str], limits: Limits) -> list[Trial]:
    """Simulate every other trip that is not predicted, without a warning, to be secure and well above the worst."""
    has_nadir = limits.nadir_hz and math.isfinite(sizing.verified_nadir_hz)
    beside_worst = Limits(limits.nominal_hz, sizing.verified_nadir_hz if has_nadir else None)
    trials = []
    for trip in (trip for trip in trips if trip != sizing.worst_trip):
        predicted = dial.predicted(sizing.tried_amount, trip)
        if any(
            bounds.needs_simulation(predicted) or bounds.judge(predicted).word != SECURE
            for bounds in (limits, beside_worst)
            if bounds
        ):
            trials.append(simulated(dial, sizing.tried_amount, trip, limits))
    return trials


def _with_others(dial: Dial, sizing: Sizing, others: list[Trial], limits: Limits) -> Sizing:
    """None of them is insecure, but one may be undecided, or be nearer to a limit."""
    if sizing.status == "undecided":
        return sizing
    if undecided := next((other for other in others if other.verdict.word == UNKNOWN), None):
        sizing = replace(sizing, status="undecided", amount=math.nan, reason=undecided.verdict.reason)
        return with_trial(sizing, dial, undecided)
    nearest = min(others, key=lambda other: margin_hz(limits, other.evidence), default=None)
    if nearest and margin_hz(limits, nearest.evidence) < margin_hz(limits, _verified(sizing)):
        return with_trial(sizing, dial, nearest)
    return sizing


def _verified(sizing: Sizing) -> Evidence:
    buses = BusExtremes(nadir_hz=sizing.verified_bus_nadir_hz, rocof_hz_per_s=sizing.verified_bus_rocof_hz_per_s)
    return Evidence(sizing.verified_nadir_hz, sizing.verified_rocof_hz_per_s, buses=buses)


def _with_surroundings(dial: Dial, sizing: Sizing, declared: dict[str, Evidence], limits: Limits) -> Sizing:
    """Add the largest secure losses, and the boundary over inertia with two more simulated points."""
    trip, at_amount = sizing.worst_trip, dial.parameters(sizing.tried_amount)
    declared_worst = min(declared, key=lambda label: margin_hz(limits, declared[label]))
    as_declared = Extrapolation(dial.declared, declared_worst, declared[declared_worst], limits, dial.settings)
    verified = Extrapolation(at_amount, trip, _verified(sizing), limits, dial.settings)
    # Anchored on the prediction, so that the simulated points are a test of the boundary.
    predicted = Extrapolation(at_amount, trip, dial.predicted(sizing.tried_amount, trip), limits, dial.settings)
    sizing = replace(sizing, declared_secure_loss_mw=as_declared.largest_loss_mw())
    # With a margin to spare, the amount is set by something other than the limits, which cannot be extrapolated.
    if sizing.status == "undecided" or (sizing.status == "ok" and margin_hz(limits, _verified(sizing)) > BAND_HZ):
        return sizing
    points = list(sizing.points)
    for scale in _CHECKED_INERTIA_SCALES:
        if math.isfinite(amount := predicted.least_amount(dial, scale, AIM_HZ)):
            trial = simulated(dial, amount, trip, limits, scale)
            points.append(SimulatedPoint(scale, amount, trial.nadir_hz, trial.verdict.word))
    return replace(
        sizing,
        largest_secure_loss_mw=verified.largest_loss_mw(),
        boundary=tuple((k / 20, predicted.least_amount(dial, k / 20)) for k in range(10, 31)),
        points=tuple(points),
    )
