"""Expand a campaign into grids and scenarios, finding every mistake before anything runs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from harness.campaign.source import Campaign, beside
from harness.campaign.spec import Configuration, TraceSource
from harness.campaign.sweep import MOST_SCENARIOS, Point, applicable, swept
from harness.errors import InputError
from harness.files import file_digest
from harness.grid.units import CaseUnit, case_units, find_unit, select_trips
from harness.grid.variant import Variant, apply_variant
from harness.reading.trace import read_trace
from harness.sfr.measures import Trajectory


@dataclass(frozen=True)
class Reference:
    """A trace from elsewhere."""

    label: str
    replaces_simulation: bool
    trajectory: Trajectory
    file_name: str
    file_digest: str


@dataclass(frozen=True)
class PlannedGrid:
    name: str
    configuration: str
    values: dict[str, float]  # swept
    variant: Variant
    units: list[CaseUnit]
    trip_choices: list[str]
    paper_cases: dict[str, str]
    references: dict[str, list[Reference]] = field(default_factory=dict)  # by unit

    def trips(self, power_mw: Mapping[str, float]) -> list[str]:
        return select_trips(self.units, self.trip_choices, power_mw)

    def is_simulated(self, trip: str) -> bool:
        return not any(reference.replaces_simulation for reference in self.references.get(trip, ()))


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def plan_campaign(campaign: Campaign) -> list[PlannedGrid]:
    spec = campaign.spec
    _refuse_past_limit(campaign, (spec.sweep.size() if spec.sweep else 1) * len(spec.configurations))
    points = list(spec.sweep.points()) if spec.sweep else [{}]
    grids: list[PlannedGrid] = []
    for number, configuration in enumerate(spec.configurations, 1):
        with _at(
            campaign.origin + ("" if campaign.is_bare_case else f": configurations[{number}] ({configuration.name})")
        ):
            grids += _plan_configuration(campaign, configuration, points)
    for number, trace in enumerate(spec.traces, 1):
        with _at(f"{campaign.origin}: traces[{number}]"):
            _attach_trace(campaign, trace, grids)
    if campaign.has_chosen_trips:
        grids = _with_chosen_trips(campaign, grids)
    _refuse_past_limit(campaign, scenario_count(grids))
    return grids


def scenario_count(grids: list[PlannedGrid]) -> int:
    return sum(len(grid.trips({})) for grid in grids)


def _refuse_past_limit(campaign: Campaign, count: int) -> None:
    if count > MOST_SCENARIOS:
        raise InputError(
            f"{campaign.origin}: at least {count:,} scenarios, and the limit is {MOST_SCENARIOS:,}; "
            'sweep fewer values, or use method = "sample"'
        )


def _plan_configuration(campaign: Campaign, configuration: Configuration, points: list[Point]) -> list[PlannedGrid]:
    spec, c = campaign.spec, configuration
    base = Variant(c.inverters, c.inertia_scale, c.load_scale, (c.loads or spec.loads).model(), c.parameters)
    units = case_units(apply_variant(campaign.case, base))
    with _at("paper_cases"):
        paper_cases: dict[str, str] = {find_unit(units, unit).label: case for unit, case in c.paper_cases.items()}
    with _at("sweep"):
        for name, axis in spec.sweep.axes().items() if spec.sweep else ():
            for value in (min(axis.levels()), max(axis.levels())):
                with _at(f"{name} = {value:g}"):
                    apply_variant(campaign.case, swept(base, applicable(points[0] | {name: value}, base)))
    grids: dict[str, PlannedGrid] = {}
    for point in points:
        values = applicable(point, base)
        name = c.name + (f"[{' '.join(f'{key}={value:.12g}' for key, value in values.items())}]" if values else "")
        if name not in grids:
            with _at(name):
                variant = swept(base, values) if values else base
            grids[name] = PlannedGrid(name, c.name, values, variant, units, [], {} if values else paper_cases)
        if not campaign.has_chosen_trips:
            grids[name].trip_choices.extend([point["trip"]] if "trip" in point else c.trips or spec.trips)
    with _at("trips"):
        select_trips(units, {choice for grid in grids.values() for choice in grid.trip_choices}, {})
    return list(grids.values())


def _with_chosen_trips(campaign: Campaign, grids: list[PlannedGrid]) -> list[PlannedGrid]:
    """A unit named on the command line need not exist in every configuration."""
    for choice in campaign.spec.trips:
        refusals = []
        for grid in grids:
            try:
                select_trips(grid.units, [choice], {})
                grid.trip_choices.append(choice)
            except InputError as error:
                refusals.append(error)
        if len(refusals) == len(grids):
            raise InputError(f"{campaign.origin}: --trip: {refusals[0]}")
    return [grid for grid in grids if grid.trip_choices]


def _attach_trace(campaign: Campaign, source: TraceSource, grids: list[PlannedGrid]) -> None:
    matches = [grid for grid in grids if source.configuration in (None, grid.configuration)]
    if len(matches) != 1:
        raise InputError(f"configuration must be one of {', '.join(grid.configuration for grid in grids)}")
    grid, path = matches[0], beside(campaign.folder, source.file)
    trip = find_unit(grid.units, source.trip).label
    references = grid.references.setdefault(trip, [])
    if source.label in ("ANDES", *(reference.label for reference in references)):
        raise InputError(f"the label {source.label!r} is already in use for this trip")
    trajectory = read_trace(path, campaign.case.nominal_hz, source.event_time_s, source.unit, source.column)
    references.append(Reference(source.label, source.use == "instead", trajectory, path.name, file_digest(path)))
    if not campaign.has_chosen_trips:
        grid.trip_choices.append(trip)
