"""What a verdict leaves out. Each item completes the words "Not checked:"."""

from collections.abc import Collection, Mapping, Sequence

from harness.grid.case import Case, Finding
from harness.grid.events import parts_of
from harness.security.limits import Limits
from harness.sfr.parameters import GridParameters
from harness.simulation.outcome import SolverSettings
from harness.wording import abridged

NOT_SIMULATED = "rotor swings and voltage collapse, which only a simulation shows"
LARGER_INFEED = "larger than any unit tripped"
_LEFT_OUT = ("dropped", "unknown")  # kinds of finding
_MOST_NAMED = 5
_SAME_MW = 0.5


def omitted_losses(case: Case, grid: GridParameters, trips: Collection[str]) -> str:
    """The infeeds that were not tripped, naming those that are larger than every one that was."""
    powers_mw = {unit.label: unit.power_mw for unit in grid.units}
    largest_mw = max((sum(powers_mw.get(part, 0.0) for part in parts_of(trip)) for trip in trips), default=0.0)
    units_mw = {label: power_mw for label, power_mw in powers_mw.items() if label not in trips}
    negative_loads_mw = {
        f"the infeed at bus {row['bus']} that is simulated as load": -row["p0"] * case.base_mva
        for row in case.tables.get("PQ", ())
        if row.get("p0", 0) < 0 and row.get("u", 1)
    }
    by_size = sorted((units_mw | negative_loads_mw).items(), key=lambda item: -item[1])
    larger = {name: power_mw for name, power_mw in by_size if power_mw > largest_mw + _SAME_MW}
    parts = []
    if larger:
        named = abridged([f"{name} ({power_mw:,.0f} MW)" for name, power_mw in larger.items()], _MOST_NAMED)
        parts.append(f"{named}, {LARGER_INFEED}")
    if others := len(units_mw.keys() - larger.keys()):
        parts.append(f"{others} other {'unit' if others == 1 else 'units'}")
    hint = " (--trip every trips all units)" if units_mw else ""
    return f"the loss of {', and of '.join(parts)}{hint}" if parts else ""


def not_checked(
    limits: Limits, settings: SolverSettings, findings: Sequence[Finding], losses: Mapping[str, str]
) -> list[str]:
    """For a whole campaign. ``losses`` holds each configuration's ``omitted_losses``."""
    places: dict[str, list[str]] = {}
    for configuration, text in losses.items():
        places.setdefault(text, []).append(configuration)
    items = [
        text if len(places) == 1 else f"in {abridged(names, _MOST_NAMED)}, {text}"
        for text, names in places.items()
        if text
    ]
    if not (limits.nadir_hz or limits.bus_nadir_hz):
        items.append("the lowest frequency, for which no limit was given")
    if not limits.bus_rocof_hz_per_s:
        later = f"RoCoF after the first {settings.rocof_window_s:g} s, and at single buses"
        items.append(later if limits.rocof_hz_per_s else "RoCoF, for which no limit was given")
    if dropped := list(dict.fromkeys(finding.model for finding in findings if finding.kind in _LEFT_OUT)):
        items.append(f"the effect of what the audit lists as not simulated: {abridged(dropped, _MOST_NAMED)}")
    items.append(f"what sets in after {settings.horizon_s:g} s with no sign before")
    others = "over-frequency, voltage limits, line loadings and protection"
    items.append(others if limits.bus_nadir_hz else f"limits at single buses, {others}")
    return items
