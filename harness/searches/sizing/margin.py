"""The margins to all limits as one number, which a search can drive to zero."""

import math
from dataclasses import replace

from harness.security.limits import Evidence, Limits
from harness.simulation.bus_frequency import BusExtremes

# A RoCoF margin counts as its share of the limit times this, so 0.01 Hz stands for 2 % of that limit.
_HZ_PER_ROCOF_SHARE = 0.5


def _rocof_margin_hz(limits: Limits, evidence: Evidence) -> float:
    """Only a fall counts, so that more FFR never lowers it. The verdict also refuses a rise that is too quick."""
    limit = limits.rocof_hz_per_s
    return _HZ_PER_ROCOF_SHARE * (1 + evidence.rocof_hz_per_s / limit) if limit else math.inf


def margins_hz(limits: Limits, evidence: Evidence) -> dict[str, float]:
    """By the name of each limit; infinite for one that is not set."""
    buses, floor_hz, steepest = evidence.buses, limits.bus_nadir_hz, limits.bus_rocof_hz_per_s
    return {
        "nadir": limits.margin_hz(evidence.lowest_hz) if limits.nadir_hz else math.inf,
        "RoCoF": _rocof_margin_hz(limits, evidence),
        "bus frequency": buses.nadir_hz - floor_hz if floor_hz else math.inf,
        "bus RoCoF": _HZ_PER_ROCOF_SHARE * (1 - abs(buses.rocof_hz_per_s) / steepest) if steepest else math.inf,
    }


def margin_hz(limits: Limits, evidence: Evidence) -> float:
    """The smallest; minus infinity where the grid fails or a value is missing."""
    each_hz = margins_hz(limits, evidence).values()
    return -math.inf if evidence.failure or any(map(math.isnan, each_hz)) else min(each_hz)


def difference(first: Evidence, second: Evidence) -> Evidence:
    """Figure by figure: a prediction less the truth is its error, and a prediction less its error is corrected."""
    return replace(
        first,
        lowest_hz=first.lowest_hz - second.lowest_hz,
        rocof_hz_per_s=first.rocof_hz_per_s - second.rocof_hz_per_s,
        buses=BusExtremes(
            nadir_hz=first.buses.nadir_hz - second.buses.nadir_hz,
            rocof_hz_per_s=first.buses.rocof_hz_per_s - second.buses.rocof_hz_per_s,
        ),
    )
