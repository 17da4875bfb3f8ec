"""Size every configuration that has inverters, for each type of FFR."""

import math
from dataclasses import replace

from harness.campaign.plan import PlannedGrid, plan_campaign
from harness.campaign.source import Campaign
from harness.errors import InputError
from harness.execution.admission import Audit, description_of
from harness.execution.engine import Engine
from harness.execution.tasks import Failure, Task, keyed_task
from harness.grid.events import loss_mw
from harness.judging.results import as_frame, table_bytes
from harness.judging.run import limits_of
from harness.searches.sizing.answer import FFR_TYPES, CampaignSizing, Sizing
from harness.searches.sizing.replacement import TRIP_SEPARATOR
from harness.security.limits import dropped_relays
from harness.security.unchecked import NOT_SIMULATED, not_checked, omitted_losses

_SIMULATIONS_ALLOWED_FOR = 30
_COLUMNS = (
    *("predicted_nadir_hz", "verified_nadir_hz", "status", "reason", "tried_amount", "worst_trip", "simulations"),
    *("other_trips_simulated", "largest_secure_loss_mw", "declared_secure_loss_mw", "verified_rocof_hz_per_s"),
    *("verified_bus_nadir_hz", "verified_bus_rocof_hz_per_s"),
)


def plan_sizing(campaign: Campaign) -> list[PlannedGrid]:
    """The configurations as declared, without any sweep or traces."""
    campaign.refuse_schedule("sizing")
    if not limits_of(campaign):
        raise InputError("sizing needs a limit: give --limit-hz or --rocof-limit-hz-per-s, or set one in the campaign")
    spec = campaign.spec.model_copy(update={"sweep": None, "traces": ()})
    grids = [grid for grid in plan_campaign(replace(campaign, spec=spec)) if grid.variant.inverters]
    if not grids:
        raise InputError(f"{campaign.origin}: no configuration has an FFR inverter to size; add one in a campaign file")
    return grids


def trips_held(campaign: Campaign, grids: list[PlannedGrid], engine: Engine) -> dict[str, dict[str, float]]:
    """For each configuration, the loss in MW of each trip. Empty for one that could not be loaded."""
    held = {}
    for grid in grids:
        loaded = description_of(campaign, grid, engine).grid
        powers_mw = {unit.label: unit.power_mw for unit in loaded.units} if loaded else {}
        held[grid.name] = {trip: loss_mw(loaded, trip) for trip in grid.trips(powers_mw)} if loaded else {}
    return held


def size_campaign(campaign: Campaign, grids: list[PlannedGrid], engine: Engine, audit: Audit) -> CampaignSizing:
    spec = campaign.spec
    limits = replace(limits_of(campaign), relays=dropped_relays(audit.findings))
    losses: dict[str, str] = {}
    work: list[tuple[str, str, Task[Sizing] | Failure]] = []
    for grid in grids:
        description = description_of(campaign, grid, engine)
        for ffr_type in FFR_TYPES:
            if not description.can_run(spec.grid.accept_flaws) or description.grid is None:
                work.append((grid.name, ffr_type, Failure(description.status, description.detail)))
                continue
            trips = grid.trips({unit.label: unit.power_mw for unit in description.grid.units})
            losses[grid.name] = omitted_losses(campaign.case, description.grid, trips)
            arguments = (grid.variant, ffr_type, trips, limits)
            task = keyed_task("harness.searches.sizing.search:size", Sizing, campaign.case, spec.solver, *arguments)
            work.append((grid.name, ffr_type, replace(task, deadline_s=task.deadline_s * _SIMULATIONS_ALLOWED_FOR)))
    engine.complete("Sizing", (task for _, _, task in work if isinstance(task, Task)))
    sizings = []
    for name, ffr_type, item in work:
        result = engine.result(item) if isinstance(item, Task) else item
        if isinstance(result, Failure):
            result = Sizing(ffr_type, "undecided", f"{result.status}: {result.detail}")
        sizings.append((name, result))
    unchecked = not_checked(limits, spec.solver, audit.findings, losses)
    unchecked.append(f"in trips predicted to be well within the limits, {NOT_SIMULATED}")
    if unsized := [c.name for c in spec.configurations if not c.inverters]:
        unchecked.append(f"the configurations without an FFR inverter: {', '.join(unsized)}")
    if spec.sweep:
        unchecked.append("the sweep: each configuration is sized as declared")
    return CampaignSizing(sizings, limits, unchecked, audit.findings, audit.caveat)


def sizing_csv(answer: CampaignSizing, trips: dict[str, dict[str, float]]) -> bytes:
    rows: list[dict[str, object]] = [
        {
            "configuration": name,
            "ffr_type": sizing.ffr_type,
            "amount": sizing.amount,
            "unit": FFR_TYPES[sizing.ffr_type].unit,
            "limit_hz": answer.limits.nadir_hz or math.nan,
            **{column: getattr(sizing, column) for column in _COLUMNS},
            "rocof_limit_hz_per_s": answer.limits.rocof_hz_per_s or math.nan,
            "bus_limit_hz": answer.limits.bus_nadir_hz or math.nan,
            "bus_rocof_limit_hz_per_s": answer.limits.bus_rocof_hz_per_s or math.nan,
            "not_checked": "; ".join(answer.not_checked),
            "trips": TRIP_SEPARATOR.join(trips[name]),
        }
        for name, sizing in answer.sizings
    ]
    return table_bytes(as_frame(rows, answer.caveat))
