"""A period as the power flow solved it, held against what its schedule meant."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import nan

from harness.grid.case import Case
from harness.grid.dispatch import Dispatch, Remark, Roster
from harness.sfr.parameters import GridParameters

NOTABLE_SLACK_SHARE = 0.03  # of the load; more than losses explain
_SLACK_TOLERANCE_SHARE = 0.02  # of generation: the losses, which a scheduler without a network leaves to the slack
_LEAST_LOAD_SHARE = 0.05  # of the case's


@dataclass(frozen=True)
class Balance:
    load_mw: float = nan
    inertia_mws: float = nan  # of rotating mass
    ffr_step_mw: float = nan
    slack_unit: str = ""
    slack_excess_mw: float = nan  # over its schedule


def balance_of(case: Case, grid: GridParameters, roster: Roster, dispatch: Dispatch) -> Balance:
    row, scheduled_mw = case.tables["Slack"][0], {unit.label: unit.scheduled_mw for unit in roster.online(dispatch)}
    bus = str(row.get("_file_bus", row["bus"]))
    excess_mw = {unit.label: unit.power_mw - scheduled_mw.get(unit.label, 0) for unit in grid.units if unit.bus == bus}
    return Balance(
        roster.load_mw * roster.load_factor(dispatch),
        sum(unit.inertia_mws for unit in grid.units),
        sum(min(unit.ffr.step_mw, unit.ffr.headroom_mw) for unit in grid.units if unit.ffr),
        max(excess_mw, key=lambda label: abs(excess_mw[label])),
        sum(excess_mw.values()),
    )


def remarks_on(grid: GridParameters, roster: Roster, dispatch: Dispatch, point: Balance) -> Iterator[Remark]:
    """Where the power flow's dispatch is not one that the schedule can have meant."""
    yield from dispatch.remarks
    bus, known = grid.unit(point.slack_unit).bus, roster.units | roster.spares
    slacks = [(unit, known[unit.label]) for unit in grid.units if unit.bus == bus]
    power_mw, tolerance_mw = sum(unit.power_mw for unit, _ in slacks), _SLACK_TOLERANCE_SHARE * point.load_mw
    most_mw = sum(max(unit.rating_mva, declared.scheduled_mw) for unit, declared in slacks)
    least_mw = sum(min(declared.scheduled_mw, 0) for _, declared in slacks)
    is_scheduled = all(unit.label in dispatch.power_mw for unit, _ in slacks)
    mismatch = f"generation and load do not match: the slack at bus {bus} would give {power_mw:,.0f} MW"
    if not least_mw - tolerance_mw <= power_mw <= most_mw + tolerance_mw:
        yield Remark("slack", f"{mismatch}, on {sum(unit.rating_mva for unit, _ in slacks):,.0f} MVA", is_doubt=True)
    elif is_scheduled and point.slack_excess_mw < -NOTABLE_SLACK_SHARE * point.load_mw:
        yield Remark(
            "slack",
            f"{mismatch}, so the loss of its scheduled {power_mw - point.slack_excess_mw:,.0f} MW is not tested",
            is_doubt=True,
        )
    if point.load_mw < _LEAST_LOAD_SHARE * roster.load_mw:
        text = (
            f"the load is only {point.load_mw:,.3g} MW, against {roster.load_mw:,.0f} in the case; is the file in MW?"
        )
        yield Remark("tiny-load", text, is_doubt=True)
