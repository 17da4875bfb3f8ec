"""The least amount for one trip: found with the network predictor, then corrected by simulation."""

import math
from dataclasses import dataclass, replace

from scipy.optimize import brentq, minimize_scalar

from harness.searches.sizing.answer import FFR_TYPES, SimulatedPoint, Sizing
from harness.searches.sizing.dial import Dial
from harness.searches.sizing.margin import difference, margin_hz, margins_hz
from harness.security.limits import INSECURE, SECURE, UNKNOWN, Evidence, Limits, Verdict
from harness.simulation.bus_frequency import BusExtremes

BAND_HZ, MOST_SIMULATIONS = 0.01, 8
AIM_HZ = 0.004  # above the limit, inside the band
_SCAN_SHARES = (0.0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1.0)
_WORST_MARGIN_HZ = -10.0  # stands for minus infinity in a search
_CLOSE_SHARE = 0.1  # where the margin jumps, the search ends when it knows the amount this well
_FIRST_GROWTH_SHARE = 0.1
_NO_ERROR = Evidence(0.0, 0.0, buses=BusExtremes(nadir_hz=0.0, rocof_hz_per_s=0.0))


@dataclass(frozen=True)
class Trial:
    """One simulated amount."""

    amount: float
    trip: str
    nadir_hz: float
    evidence: Evidence
    verdict: Verdict

    @property
    def is_enough(self) -> bool:
        """It holds the limits to the end. A dropped relay may still keep it from being secure."""
        return self.verdict.word != INSECURE and not self.evidence.doubt


def simulated(dial: Dial, amount: float, trip: str, limits: Limits, inertia_scale: float = 1.0) -> Trial:
    simulation = dial.simulate(amount, trip, inertia_scale)
    evidence = Evidence.of_simulation(simulation, dial.settings.rocof_window_s)
    return Trial(amount, trip, simulation.nadir()[0], evidence, limits.judge(evidence))


def with_trial(sizing: Sizing, dial: Dial, trial: Trial) -> Sizing:
    prediction = dial.predict(trial.amount, trial.trip)
    return replace(
        sizing,
        tried_amount=trial.amount,
        worst_trip=trial.trip,
        predicted_nadir_hz=prediction.nadir_hz,
        verified_nadir_hz=trial.nadir_hz,
        verified_rocof_hz_per_s=trial.evidence.rocof_hz_per_s,
        verified_bus_nadir_hz=trial.evidence.buses.nadir_hz,
        verified_bus_rocof_hz_per_s=trial.evidence.buses.rocof_hz_per_s,
    )


def least_amount(dial: Dial, trip: str, limits: Limits, error: Evidence = _NO_ERROR) -> tuple[float, str]:
    """The amount predicted to hold the limits, allowing for ``error``; or the best one, and why it falls short."""

    def surplus_hz(amount: float) -> float:
        corrected = difference(dial.predicted(amount, trip), error)
        # A trip that is still falling holds no limit, however far above it the trace ends.
        most_hz = math.inf if dial.predict(amount, trip).is_conclusive else -AIM_HZ / 2
        return max(min(margin_hz(limits, corrected) - AIM_HZ, most_hz), _WORST_MARGIN_HZ)

    def crossing(low: float, high: float) -> float:
        return float(brentq(surplus_hz, low, high, xtol=1e-4 * dial.largest, rtol=2e-3))

    unit = FFR_TYPES[dial.ffr_type].unit
    tried: dict[float, float] = {}
    for amount in dict.fromkeys(share * dial.largest for share in _SCAN_SHARES):
        if surplus_hz(amount) >= 0:
            return crossing(max(tried), amount) if tried else amount, ""
        tried[amount] = surplus_hz(amount)
        if tried[amount] == _WORST_MARGIN_HZ < max(tried.values()):
            break
    best = max(tried, key=lambda amount: tried[amount])
    last = max(tried)
    if tried[last] < tried[best] - 1e-3:  # more does harm, so the peak may lie between two of the amounts
        low = max((amount for amount in tried if amount < best), default=best)
        bounds, options = (low, min(amount for amount in tried if amount > best)), {"maxiter": 8}
        peak = float(minimize_scalar(lambda x: -surplus_hz(x), bounds=bounds, method="bounded", options=options).x)
        if surplus_hz(peak) >= 0:
            return crossing(low, peak), ""
        best = max(best, peak, key=surplus_hz)
    if tried[last] == _WORST_MARGIN_HZ < max(tried.values()):
        return best, f"the inverters turn unstable by {last:.0f} {unit}"
    is_plateau = len(tried) > 1 and (best < last or tried[last] - sorted(tried.values())[-2] < 1e-3)
    if dial.ffr_type == "step" and is_plateau:
        return best, "more does not help"
    dip_hz = dial.case.nominal_hz - dial.predicted(best, trip).lowest_hz
    is_droop_capped = dial.ffr_type == "droop" and best * dip_hz > dial.headroom_mw
    if dial.ffr_type == "step" or not dial.headroom_mw or is_droop_capped:
        return best, f"inverter headroom is used up ({dial.headroom_mw:.0f} MW)"
    return best, f"even {dial.largest:.0f} {unit}, the most that is tried, falls short"


def size_for_trip(dial: Dial, trip: str, limits: Limits) -> Sizing:
    """Each simulation tells the predictor's error, which the next search allows for."""
    trials: list[Trial] = []
    may_need_none = margin_hz(limits, dial.predicted(0.0, trip)) > -BAND_HZ
    amount, shortfall = (0.0, "") if may_need_none else least_amount(dial, trip, limits)
    while True:
        trials.append(trial := simulated(dial, amount, trip, limits))
        too_little, enough = _bracket(trials)
        has_landed = trial.is_enough and (not amount or margin_hz(limits, trial.evidence) <= BAND_HZ)
        is_hopeless = bool(shortfall) and enough == math.inf
        if has_landed or is_hopeless or too_little > (1 - _CLOSE_SHARE) * enough or len(trials) == MOST_SIMULATIONS:
            return _concluded(dial, limits, trials, shortfall)
        amount, shortfall = _next_amount(dial, limits, trials)
        if any(amount == other.amount for other in trials):
            return _concluded(dial, limits, trials, shortfall)


def _bracket(trials: list[Trial]) -> tuple[float, float]:
    """The largest amount known to be too little, and the least known to be enough."""
    enough = min((trial.amount for trial in trials if trial.is_enough), default=math.inf)
    return max((trial.amount for trial in trials if trial.amount < enough), default=-math.inf), enough


def _next_amount(dial: Dial, limits: Limits, trials: list[Trial]) -> tuple[float, str]:
    """The predictor's choice, unless the simulations so far contradict it or give it nothing to go by."""
    last, (too_little, enough) = trials[-1], _bracket(trials)
    predicted = dial.predicted(last.amount, last.trip)
    is_at_edge = any(trial.evidence.doubt for trial in trials)  # between settling and falling on, the margin jumps
    if not is_at_edge and math.isfinite(margin_hz(limits, predicted) + margin_hz(limits, last.evidence)):
        amount, shortfall = least_amount(dial, last.trip, limits, difference(predicted, last.evidence))
        if too_little < amount < enough or (shortfall and enough == math.inf):
            return amount, shortfall
    if enough < math.inf:
        return (too_little + enough) / 2 if too_little >= 0 else 0.0, ""
    growth = _FIRST_GROWTH_SHARE * 4 ** (len(trials) - 1)
    if (
        not last.evidence.failure
        and (amount := too_little + growth * max(too_little, dial.largest / 100)) < dial.largest
    ):
        return amount, ""
    return dial.largest, f"even {dial.largest:.0f} {FFR_TYPES[dial.ffr_type].unit}, the most that is tried, falls short"


def _concluded(dial: Dial, limits: Limits, trials: list[Trial], shortfall: str) -> Sizing:
    last = trials[-1]
    secure = min((trial for trial in trials if trial.verdict.word == SECURE), key=lambda t: t.amount, default=None)
    if secure:
        status, reason = "ok" if secure.amount else "already-secure", ""
        if secure.amount and margin_hz(limits, secure.evidence) > BAND_HZ:
            reason = "it leaves a margin to spare, but no smaller amount was shown to be secure"
        elif secure.amount:
            nearest, _ = min(margins_hz(limits, secure.evidence).items(), key=lambda named: named[1])
            reason = "" if nearest == "nadir" else f"set by the {nearest} limit"
    elif undecided := [trial for trial in trials if trial.verdict.word == UNKNOWN]:
        last = undecided[-1]
        status, reason = "undecided", last.verdict.reason
    elif shortfall:
        status, reason = "unreachable", f"{shortfall}: {last.verdict.reason}"
    else:
        status, reason = "undecided", f"no simulated amount was secure; at the last, {last.verdict.reason}"
    sizing = Sizing(
        dial.ffr_type,
        status,
        reason,
        amount=secure.amount if secure else math.nan,
        largest_amount=dial.largest,
        simulations=len(trials),
        points=tuple(SimulatedPoint(1.0, t.amount, t.nadir_hz, t.verdict.word) for t in trials),
    )
    return with_trial(sizing, dial, secure or last)
