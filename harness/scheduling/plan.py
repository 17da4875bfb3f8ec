"""A campaign with its dispatch file read, and every mistake found before anything runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from harness.campaign.plan import PlannedGrid, plan_campaign
from harness.campaign.source import Campaign
from harness.errors import InputError
from harness.execution.admission import description_of
from harness.execution.engine import Engine
from harness.grid.dispatch import Dispatch, Roster, roster_of
from harness.grid.events import is_chosen_by_rule, load_step, parts_of, select_trips
from harness.reading.schedule.dispatch_file import Schedule, read_schedule

MOST_SCHEDULED_SCENARIOS = 500_000


@dataclass(frozen=True)
class SchedulePlan:
    campaign: Campaign
    grids: list[PlannedGrid]  # each configuration as declared
    rosters: list[Roster]
    schedule: Schedule
    scenarios: int

    def solved(self, engine: Engine) -> "SchedulePlan":
        """Once the grids are loaded: loads follow generation in the ratio of the power flow, not of the file."""
        rosters = []
        for grid in self.grids:
            loaded = description_of(self.campaign, grid, engine).grid
            solved_mw = {unit.label: unit.power_mw for unit in loaded.units} if loaded else None
            rosters.append(roster_of(self.campaign.case, grid.variant, solved_mw))
        return replace(self, rosters=rosters)

    def possible_trips(self) -> list[list[str]]:
        """Of each configuration, with every unit online."""
        return [
            select_trips(list((roster.units | roster.spares).values()), grid.trip_choices, {})
            for grid, roster in zip(self.grids, self.rosters, strict=True)
        ]


def plan_schedule(campaign: Campaign) -> SchedulePlan:
    if campaign.dispatch is None:
        raise InputError(f"{campaign.origin}: needs a schedule; give --dispatch FILE, or dispatch in the campaign file")
    grids = plan_campaign(campaign)
    rosters = [roster_of(campaign.case, grid.variant) for grid in grids]
    schedule = read_schedule(campaign.dispatch, campaign.unit_names, rosters)
    count = 0
    for period in range(len(schedule.labels)):
        dispatch = schedule.dispatch(period)
        count += sum(
            len(trips_of(roster, dispatch, grid.trip_choices, {})) or 1
            for grid, roster in zip(grids, rosters, strict=True)
        )
        if count > MOST_SCHEDULED_SCENARIOS:
            raise InputError(
                f"{campaign.dispatch}: the limit of {MOST_SCHEDULED_SCENARIOS:,} scenarios is passed at period "
                f"{period + 1:,} of {len(schedule.labels):,}; split the file, or narrow --trip or --configuration"
            )
    return SchedulePlan(campaign, grids, rosters, schedule, count)


def trips_of(roster: Roster, dispatch: Dispatch, choices: Sequence[str], solved_mw: Mapping[str, float]) -> list[str]:
    """A unit that is offline cannot trip, and an event loses those of its units that are online."""
    online = roster.online(dispatch)
    labels, trips = {unit.label for unit in online}, []
    for choice in choices:
        if is_chosen_by_rule(choice):
            trips += select_trips(online, [choice], solved_mw) if online else []
            continue
        for trip in select_trips(list((roster.units | roster.spares).values()), [choice], {}):
            trips.append("+".join(part for part in parts_of(trip) if part in labels or load_step(part)))
    return list(dict.fromkeys(filter(None, trips)))
