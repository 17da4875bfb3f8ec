"""The one meaning of secure, for ``run``, ``predict``, ``--screen`` and ``size`` alike."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Self

from harness.errors import InputError
from harness.grid.case import Finding
from harness.predictors.interface import Prediction
from harness.sfr.measures import WIDEST_DEVIATION_PU, why_out_of_range
from harness.simulation.bus_frequency import BusExtremes
from harness.simulation.outcome import UNSTABLE_STATUSES, Simulation

SECURE, INSECURE, UNKNOWN = "secure", "insecure", "unknown"
_NEAR_HZ, _NEAR_SHARE_OF_DIP, _NEAR_SHARE_OF_ROCOF = 0.02, 0.1, 0.15
_NEAR_SHARE_OF_BUS_DIP, _NEAR_SHARE_OF_BUS_ROCOF = 0.15, 0.2


@dataclass(frozen=True)
class Evidence:
    """What a simulation, a recording or a prediction shows of one trip."""

    lowest_hz: float  # the lowest value seen, which need not be a nadir
    rocof_hz_per_s: float = math.nan
    failure: str = ""  # how the grid fails to come through the trip
    doubt: str = ""  # why the truth may be worse than the values
    uncertainty_hz: float = 0.0
    rocof_uncertainty_hz_per_s: float = 0.0
    buses: BusExtremes = field(default_factory=BusExtremes)

    @classmethod
    def of_simulation(cls, simulation: Simulation, rocof_window_s: float) -> Self:
        has_trace, told = bool(simulation.time_s), ": ".join(filter(None, (simulation.status, simulation.detail)))
        return cls(
            simulation.trajectory().lowest()[0] if has_trace else math.nan,
            simulation.trajectory().rocof_hz_per_s(rocof_window_s) if has_trace else math.nan,
            failure=told if simulation.status in UNSTABLE_STATUSES else "",
            doubt="" if simulation.is_conclusive else simulation.detail if has_trace else told,
            buses=simulation.buses,
        )

    @classmethod
    def of_prediction(cls, prediction: Prediction, *, stands_alone: bool = True) -> Self:
        """Any warning is a doubt, unless a simulation decides the trip and the prediction's call is only scored.

        A predictor with one frequency for the whole grid is then scored as claiming it for every bus.
        """
        is_open = not prediction.is_conclusive or math.isnan(prediction.nadir_hz)
        doubt = prediction.warning or ("the prediction is not conclusive" if is_open else "")
        buses = prediction.buses
        if not stands_alone and math.isnan(buses.nadir_hz):
            buses = BusExtremes(nadir_hz=prediction.nadir_hz, rocof_hz_per_s=prediction.rocof_hz_per_s)
        return cls(
            prediction.nadir_hz, prediction.rocof_hz_per_s, doubt=doubt if is_open or stands_alone else "", buses=buses
        )


@dataclass(frozen=True)
class Verdict:
    word: str  # secure, insecure or unknown; empty without a limit
    reason: str = ""


@dataclass(frozen=True)
class Relay:
    """One that is in the case but not in the simulation."""

    model: str
    threshold_hz: float


def dropped_relays(findings: Iterable[Finding]) -> tuple[Relay, ...]:
    """The first to act comes first."""
    relays = {Relay(finding.model, finding.threshold_hz) for finding in findings if finding.threshold_hz}
    return tuple(sorted(relays, key=lambda relay: (-relay.threshold_hz, relay.model)))


@dataclass(frozen=True)
class Limits:
    nominal_hz: float
    nadir_hz: float | None = None
    rocof_hz_per_s: float | None = None
    relays: tuple[Relay, ...] = ()
    bus_nadir_hz: float | None = None
    bus_rocof_hz_per_s: float | None = None

    def __bool__(self) -> bool:
        return bool(self.nadir_hz or self.rocof_hz_per_s or self.bus_nadir_hz or self.bus_rocof_hz_per_s)

    def __str__(self) -> str:
        named = (
            (self.nadir_hz, "Hz"),
            (self.rocof_hz_per_s, "Hz/s"),
            (self.bus_nadir_hz, "Hz at any bus"),
            (self.bus_rocof_hz_per_s, "Hz/s at any bus"),
        )
        return " and ".join(f"{value:g} {unit}" for value, unit in named if value)

    def margin_hz(self, nadir_hz: float) -> float:
        return nadir_hz - self.nadir_hz if self.nadir_hz else math.nan

    def judge(self, evidence: Evidence) -> Verdict:
        """A value beyond a limit shows a trip insecure whatever else is in doubt. Secure needs everything."""
        if not self:
            return Verdict("")
        if breaches := "; ".join([*self._breaches(evidence), *self._bus_breaches(evidence)]):
            return Verdict(INSECURE, breaches)
        if doubts := "; ".join([*self._doubts(evidence), *self._bus_doubts(evidence.buses)]):
            return Verdict(UNKNOWN, doubts)
        held = [f"frequency stays above {self.nadir_hz:g} Hz"] if self.nadir_hz else []
        held += [f"RoCoF stays within {self.rocof_hz_per_s:g} Hz/s"] if self.rocof_hz_per_s else []
        held += [f"every bus stays above {self.bus_nadir_hz:g} Hz"] if self.bus_nadir_hz else []
        held += [f"every bus's RoCoF stays within {self.bus_rocof_hz_per_s:g} Hz/s"] if self.bus_rocof_hz_per_s else []
        return Verdict(SECURE, "; ".join(held))

    def _breaches(self, evidence: Evidence) -> Iterator[str]:
        lowest_hz, rocof = evidence.lowest_hz, abs(evidence.rocof_hz_per_s)
        if evidence.failure:
            yield evidence.failure
        elif self.margin_hz(lowest_hz) < 0:
            yield f"frequency falls to {lowest_hz:.3f} Hz, below {self.nadir_hz:g} Hz"
        elif why := why_out_of_range(lowest_hz, self.nominal_hz):
            yield why
        if self.rocof_hz_per_s and rocof > self.rocof_hz_per_s:
            yield f"RoCoF is {rocof:.3f} Hz/s, beyond {self.rocof_hz_per_s:g} Hz/s"

    def _bus_breaches(self, evidence: Evidence) -> Iterator[str]:
        """Where the buses are not known, one of them is taken to fall as low as the frequency that is."""
        buses, floor_hz, steepest = evidence.buses, self.bus_nadir_hz, self.bus_rocof_hz_per_s
        lowest_hz = evidence.lowest_hz if math.isnan(buses.nadir_hz) else buses.nadir_hz
        if floor_hz and lowest_hz < floor_hz and not evidence.failure:
            yield f"{_named(buses.nadir_bus)} falls to {lowest_hz:.3f} Hz, below {floor_hz:g} Hz"
        if steepest and (rocof := abs(buses.rocof_hz_per_s)) > steepest and not evidence.failure:
            yield f"RoCoF at {_named(buses.rocof_bus)} is {rocof:.3f} Hz/s, beyond {steepest:g} Hz/s"

    def _bus_doubts(self, buses: BusExtremes) -> Iterator[str]:
        if self.bus_nadir_hz and math.isnan(buses.nadir_hz):
            yield "there is no lowest bus frequency to hold against its limit"
        if self.bus_rocof_hz_per_s and math.isnan(buses.rocof_hz_per_s):
            yield "there is no bus RoCoF to hold against its limit"

    def _doubts(self, evidence: Evidence) -> Iterator[str]:
        if evidence.doubt or math.isnan(evidence.lowest_hz):
            yield evidence.doubt or "there is no lowest frequency"
        elif self.rocof_hz_per_s and math.isnan(evidence.rocof_hz_per_s):
            yield "there is no RoCoF to hold against its limit"
        if self.margin_hz(evidence.lowest_hz) < evidence.uncertainty_hz:
            yield f"the nadir is within its uncertainty ({evidence.uncertainty_hz:.3f} Hz) of the limit"
        steepest = abs(evidence.rocof_hz_per_s) + evidence.rocof_uncertainty_hz_per_s
        if self.rocof_hz_per_s and steepest > self.rocof_hz_per_s:
            yield "RoCoF is too uncertain to hold against its limit"
        if passed := self.relays_passed(self.lowest_at_relays_hz(evidence)):
            yield f"frequency passes the threshold of a relay that is not simulated: {passed}"

    def lowest_at_relays_hz(self, evidence: Evidence) -> float:
        """A relay may stand at any bus, but buses count only where they have a limit, and so are predicted too."""
        is_lower = self.bus_nadir_hz and evidence.buses.nadir_hz < evidence.lowest_hz
        return evidence.buses.nadir_hz if is_lower else evidence.lowest_hz

    def relays_passed(self, lowest_hz: float) -> str:
        """Below such a threshold the real grid would shed load or lose a unit, and ours does not."""
        first_hz: dict[str, float] = {}
        for relay in self.relays:
            if lowest_hz < relay.threshold_hz:
                first_hz.setdefault(relay.model, relay.threshold_hz)
        return ", ".join(f"{model} at {threshold_hz:g} Hz" for model, threshold_hz in first_hz.items())

    def needs_simulation(self, predicted: Evidence, *, is_proven: bool = False) -> bool:
        """In doubt, or near a threshold: within twice the error that a prediction without a warning is held to.

        For a predictor that ``is_proven`` on this grid at this depth, near does not grow with the dip.
        """
        if predicted.doubt or self.judge(predicted).word == UNKNOWN or self._is_near_a_bus_limit(predicted.buses):
            return True
        near_hz = max(_NEAR_HZ, 0.0 if is_proven else _NEAR_SHARE_OF_DIP * (self.nominal_hz - predicted.lowest_hz))
        floor_hz = self.nadir_hz or (1 - WIDEST_DEVIATION_PU) * self.nominal_hz
        thresholds_hz = (floor_hz, *(relay.threshold_hz for relay in self.relays if relay.threshold_hz > floor_hz))
        if any(abs(predicted.lowest_hz - threshold_hz) < near_hz for threshold_hz in thresholds_hz):
            return True
        limit = self.rocof_hz_per_s
        return limit is not None and abs(abs(predicted.rocof_hz_per_s) / limit - 1) <= _NEAR_SHARE_OF_ROCOF

    def _is_near_a_bus_limit(self, buses: BusExtremes) -> bool:
        floor_hz, steepest = self.bus_nadir_hz, self.bus_rocof_hz_per_s
        near_hz = max(_NEAR_HZ, _NEAR_SHARE_OF_BUS_DIP * (self.nominal_hz - buses.nadir_hz))
        relays_hz = (relay.threshold_hz for relay in self.relays)
        if floor_hz and any(abs(buses.nadir_hz - threshold_hz) < near_hz for threshold_hz in (floor_hz, *relays_hz)):
            return True
        return steepest is not None and abs(abs(buses.rocof_hz_per_s) / steepest - 1) <= _NEAR_SHARE_OF_BUS_ROCOF


def _named(bus: str) -> str:
    return f"bus {bus}" if bus else "a bus"


def check_limit(limit_hz: float, nominal_hz: float) -> None:
    """A limit far below nominal would call everything secure."""

    def fits(grid_hz: float) -> bool:
        return (1 - WIDEST_DEVIATION_PU) * grid_hz < limit_hz < grid_hz

    if not fits(nominal_hz):
        hints = [f"; is this a {hz} Hz grid? Then give --nominal-hz {hz}" for hz in (50, 60) if fits(hz)]
        raise InputError(f"--limit-hz {limit_hz:g} must lie a little below {nominal_hz:g} Hz{''.join(hints)}")
