"""Each command's job from start to end, shared by the command line and the Python interface."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

from harness.campaign.plan import PlannedGrid, plan_campaign, plan_members, recording_notes, scenario_count
from harness.campaign.source import Campaign, MultiGridCampaign
from harness.campaign.sweep import MOST_SCENARIOS
from harness.errors import InputError
from harness.execution.admission import Audit, audit_campaign, description_of, refuse_flawed_files
from harness.execution.engine import Engine, Progress, Resources, open_engine
from harness.execution.tasks import Forecast, Task, forecast_task
from harness.judging.manifest import origin_of
from harness.judging.multi_grid import MultiGridResults, joined, read_any_manifest, read_any_results
from harness.judging.results import Manifest, Results
from harness.judging.run import CampaignRun, Mode
from harness.report.document import counted
from harness.results.folder import MAIN_FILES, PERIODS_FILE, ResultsFolder, open_folder
from harness.scheduling.plan import MOST_SCHEDULED_SCENARIOS, plan_schedule
from harness.scheduling.results import ScheduleResults, read_schedule_results
from harness.scheduling.run import ScheduleRun
from harness.searches.constraining.rounds import Constrained, Request, find_constraints, plan_constraints
from harness.searches.sizing.answer import CampaignSizing
from harness.searches.sizing.questions import plan_sizing, size_campaign, sizing_csv, trips_held
from harness.searches.sizing.replacement import read_sizing_coverage
from harness.simulation.outcome import Description

AnyResults = Results | MultiGridResults | ScheduleResults

_MOST_GRIDS_INSPECTED = 10


@contextmanager
def _workspace(out: Path | None, resources: Resources, progress: Progress) -> Iterator[tuple[ResultsFolder, Engine]]:
    """Without ``out``, in a folder that is thrown away."""
    with ExitStack() as stack:
        path = out or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="nadir-")))
        folder = stack.enter_context(open_folder(path, progress.say))
        yield folder, stack.enter_context(open_engine(path, resources, progress))


def _admitted(campaign: Campaign, grids: list[PlannedGrid], engine: Engine) -> Audit:
    audit = audit_campaign(campaign, grids, engine)
    if audit.refusal:
        raise InputError(audit.refusal)
    return audit


def _plans(campaign: Campaign | MultiGridCampaign) -> list[tuple[Campaign, list[PlannedGrid]]]:
    """For each grid of the campaign."""
    plans = [(campaign, plan_campaign(campaign))] if isinstance(campaign, Campaign) else plan_members(campaign)
    for member, _ in plans:
        refuse_flawed_files(member)
    return plans


def run(
    campaign: Campaign | MultiGridCampaign,
    mode: Mode,
    out: Path | None,
    resources: Resources,
    progress: Progress,
    *,
    draw: bool = True,
    keeps_rows: bool = True,
) -> AnyResults:
    """A schedule's rows may be too many for memory, so only a caller that ``keeps_rows`` gets them."""
    if isinstance(campaign, Campaign) and campaign.dispatch:
        refuse_flawed_files(campaign)
        with (
            closing(ScheduleRun(plan := plan_schedule(campaign), mode)) as schedule_run,
            _workspace(out, resources, progress) as (folder, engine),
        ):
            folder.check_free(*MAIN_FILES, PERIODS_FILE)
            audit = _admitted(campaign, plan.grids, engine)
            scheduled = schedule_run.judge(engine, folder, audit, is_kept=out is not None, keeps_rows=keeps_rows)
            if out and draw:
                _publish(scheduled, folder, progress)
        return scheduled
    plans = _plans(campaign)
    with ExitStack() as stack:
        first = stack.enter_context(closing(CampaignRun(*plans[0], mode)))
        runs = [first, *(CampaignRun(member, grids, mode, first.custom) for member, grids in plans[1:])]
        folder, engine = stack.enter_context(_workspace(out, resources, progress))
        folder.check_free(*MAIN_FILES)
        audits = [_admitted(member, grids, engine) for member, grids in plans]
        by_grid = {
            one.campaign.grid_name: one.judge(engine, folder, audit, is_kept=out is not None)
            for one, audit in zip(runs, audits, strict=True)
        }
        results = by_grid[campaign.grid_name] if isinstance(campaign, Campaign) else joined(by_grid)
        results.save(folder)
        if out and draw:
            _publish(results, folder, progress)
    return results


def _publish(results: AnyResults, folder: ResultsFolder, progress: Progress) -> None:
    progress.begin("Drawing", 1)
    _draw(results, folder)
    folder.remove_outdated()
    progress.advance()


def _draw(results: AnyResults, folder: ResultsFolder) -> None:
    from harness.report.campaign_report import write_report  # matplotlib is slow to import
    from harness.report.multi_grid_report import write_multi_grid_report
    from harness.report.schedule_report import write_schedule_report

    if isinstance(results, Results):
        write_report(results, folder)
    elif isinstance(results, ScheduleResults):
        write_schedule_report(results, folder)
    else:
        write_multi_grid_report(results, folder)


def dry_run(campaign: Campaign | MultiGridCampaign) -> str:
    if isinstance(campaign, Campaign) and campaign.dispatch:
        refuse_flawed_files(campaign)
        plan = plan_schedule(campaign)
        count = f"{counted(plan.scenarios, 'scenario')} in {counted(len(plan.schedule.labels), 'period')}"
        return "\n".join(
            [*plan.schedule.notes, f"{count} (the limit is {MOST_SCHEDULED_SCENARIOS:,}). Nothing was run."]
        )
    plans = [grids for _, grids in _plans(campaign)]
    scenarios, loaded = counted(sum(map(scenario_count, plans)), "scenario"), sum(map(len, plans))
    grids = counted(loaded, "grid") if len(plans) == 1 else f"{loaded} variants of {len(plans)} grids"
    count = f"{scenarios} on {grids} (the limit is {MOST_SCENARIOS:,}). Nothing was run."
    return "\n".join([*(note for planned in plans for note in recording_notes(planned)), count])


def redraw(path: Path, progress: Progress) -> AnyResults:
    read_any_manifest(path)  # before a lock file appears in a folder that is not ours
    with open_folder(path, progress.say) as folder:
        manifest = read_any_manifest(path)
        results: AnyResults = (
            read_schedule_results(path, manifest, manifest.schedule)
            if isinstance(manifest, Manifest) and manifest.schedule
            else read_any_results(path)
        )
        _draw(results, folder)
    return results


def inspect(campaign: Campaign | MultiGridCampaign, resources: Resources, progress: Progress) -> tuple[str, str]:
    """The text to print, and why ``run`` would refuse the case."""
    if isinstance(campaign, Campaign):
        return _inspect_one(campaign, resources, progress)
    found = {member.grid_name: _inspect_one(member, resources, progress) for member in campaign.members}
    texts = (f"=== Grid {name} ===\n{text}" for name, (text, _) in found.items())
    return "\n\n".join(texts), "\n".join(refusal for _, refusal in found.values() if refusal)


def _inspect_one(campaign: Campaign, resources: Resources, progress: Progress) -> tuple[str, str]:
    from harness.report.inspection import inspection_text

    planned = plan_campaign(replace(campaign, case=replace(campaign.case, records=None)))
    grids = planned[:_MOST_GRIDS_INSPECTED] if campaign.spec.sweep else planned
    with _workspace(None, resources, progress) as (_, engine):
        audit = audit_campaign(campaign, grids, engine)
        described = [(grid, description_of(campaign, grid, engine)) for grid in grids]
        text = inspection_text(campaign, audit, described, _effective_parameters(campaign, described, engine))
    if len(grids) < len(planned):
        text += f"\n\nThe first {len(grids)} of {len(planned)} swept grids."
    if campaign.dispatch:
        text += f"\n\nThis is the case as declared, and no period of {campaign.dispatch.name}."
    return text, audit.refusal


def _effective_parameters(
    campaign: Campaign, described: list[tuple[PlannedGrid, Description]], engine: Engine
) -> dict[str, dict[str, dict[str, float]]]:
    """By grid and trip; empty for a trip that ``effective-loss`` gives no value for."""
    from harness.report.inspection import shown_trips

    tasks: dict[str, dict[str, Task[Forecast]]] = {}
    for grid, description in described:
        if description.grid and description.can_run(campaign.spec.grid.accept_flaws):
            trips, _ = shown_trips(grid, description.grid)
            arguments = (campaign.case, campaign.spec.solver, grid.variant)
            tasks[grid.name] = {u.label: forecast_task(*arguments, u.label, ("effective-loss",)) for u in trips}
    engine.complete("Linearising", (task for by_trip in tasks.values() for task in by_trip.values()))

    def parameters(task: Task[Forecast]) -> dict[str, float]:
        result = engine.result(task)
        return result.effective if isinstance(result, Forecast) else {}

    return {name: {trip: parameters(task) for trip, task in by_trip.items()} for name, by_trip in tasks.items()}


def size(campaign: Campaign, out: Path, resources: Resources, progress: Progress) -> CampaignSizing:
    from harness.report.sizing_report import write_sizing_report

    grids = plan_sizing(campaign)
    refuse_flawed_files(campaign)
    with _workspace(out, resources, progress) as (folder, engine):
        folder.check_free("sizing.csv", "sizing.html", "sizing.md")
        audit = _admitted(campaign, grids, engine)
        answer = size_campaign(campaign, grids, engine, audit)
        trips, earlier = trips_held(campaign, grids, engine), read_sizing_coverage(out)
        folder.write("sizing.csv", sizing_csv(answer, trips))
        write_sizing_report(campaign.name, answer, trips, origin_of(campaign, grids, audit), folder)
        if earlier and (now := read_sizing_coverage(out)) and (notice := earlier.replacement_notice(now, out)):
            progress.say(notice)
    return answer


def constrain(campaign: Campaign, request: Request, out: Path, resources: Resources, progress: Progress) -> Constrained:
    from harness.report.constraints_report import check_free, write_constraints_report

    plan, space = plan_constraints(campaign, request)
    refuse_flawed_files(campaign)
    with _workspace(out, resources, progress) as (folder, engine):
        check_free(folder)
        found = find_constraints(plan, space, request, engine, _admitted(campaign, plan.grids, engine))
        write_constraints_report(found, folder)
    return found
