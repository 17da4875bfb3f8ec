"""What ``nadir inspect`` prints."""

from dataclasses import asdict
from math import nan

from harness.campaign.admission import Audit
from harness.campaign.plan import PlannedGrid
from harness.campaign.source import Campaign
from harness.errors import InputError
from harness.grid.events import as_one_unit
from harness.report.document import Table, fixed, plain_text, significant
from harness.report.tables import SFR_PARAMETERS, by_gravity
from harness.sfr.aggregation import aggregate
from harness.sfr.parameters import GridParameters, Unit
from harness.simulation.outcome import Description

_NAMES = {"base_mva": "Base (MVA)"} | SFR_PARAMETERS | {"step_pu": "Step (pu)"}


def inspection_text(
    campaign: Campaign,
    audit: Audit,
    described: list[tuple[PlannedGrid, Description]],
    effective: dict[str, dict[str, dict[str, float]]],
) -> str:
    """``effective`` holds the parameters of ``effective-loss``, by grid and trip."""
    case = campaign.case
    parts = [
        audit.caveat,
        f"{case.name}: {len(case.tables['Bus'])} buses, {case.nominal_hz:g} Hz, {case.base_mva:g} MVA base",
    ]
    lines = [
        f"  [{finding.kind}{', MATERIAL' if finding.is_material else ''}] {finding.sentence()}"
        for finding in by_gravity(audit.findings)
    ]
    parts.append("\n".join(["Audit", *lines]))
    for planned, description in described:
        if grid := description.grid:
            parts.append(f"{_totals(planned, grid)}\n{plain_text(_parameters(planned, grid))}")
            if any((by_trip := effective.get(planned.name, {})).values()):
                parts.append(plain_text(_effective_parameters(by_trip)))
    return "\n\n".join(filter(None, parts))


def _totals(planned: PlannedGrid, grid: GridParameters) -> str:
    machines = sum(unit.is_machine for unit in grid.units)
    return (
        f"{planned.name}: {machines} machines and {len(grid.units) - machines} other units, "
        f"{sum(unit.governor is not None for unit in grid.units)} governed, "
        f"{sum(unit.inertia_mws for unit in grid.units):,.0f} MW s of inertia, {grid.load_mw:,.0f} MW of load\n"
        f"Load model: {planned.variant.load_model}"
    )


def shown_trips(planned: PlannedGrid, grid: GridParameters) -> tuple[list[Unit], str]:
    """With a note if they are not all."""
    trips = [as_one_unit(grid, label)[1] for label in planned.trips({unit.label: unit.power_mw for unit in grid.units})]
    if len(trips) <= Table.shown_rows:
        return trips, ""
    note = f"The {Table.shown_rows} largest of {len(trips)} trips; choose others with --trip."
    return sorted(trips, key=lambda unit: -unit.power_mw)[: Table.shown_rows], note


def _effective_parameters(by_trip: dict[str, dict[str, float]]) -> Table:
    names = _NAMES | {"step_start_s": "Starts (s)", "step_full_s": "Full (s)"}
    rows = [[trip, *(significant(values.get(name, nan), 5) for name in names)] for trip, values in by_trip.items()]
    caption = "As effective-loss sees them, with load relief and losses; 'nadir predict' takes these:"
    return Table("", caption, ["Trip", *names.values()], rows)


def _parameters(planned: PlannedGrid, grid: GridParameters) -> Table:
    trips, note = shown_trips(planned, grid)
    rows = []
    for trip in trips:
        try:
            values = asdict(aggregate(*as_one_unit(grid, trip.label)))
            cells = [significant(values[name], 4) for name in _NAMES]
        except InputError as error:
            cells, note = [""] * len(_NAMES), f"No second-order model where {error}."
        rows.append([trip.label, fixed(trip.power_mw, 1), trip.governor.model if trip.governor else "", *cells])
    caption = "Aggregated over the survivors of each trip:"
    return Table("", caption, ["Trip", "MW", "Governor", *_NAMES.values()], rows, note)
