"""Any number of periods through the workers, in order and in flat memory."""

from collections.abc import Iterable, Iterator
from itertools import islice

from harness.execution.engine import Engine
from harness.grid.dispatch import Dispatch
from harness.scheduling.plan import SchedulePlan
from harness.scheduling.study import Brief, PeriodResult, period_task, settled

_PERIODS_AT_ONCE = 500


def studied(
    plan: SchedulePlan, dispatches: Iterable[Dispatch], count: int, brief: Brief, engine: Engine, activity: str
) -> Iterator[list[tuple[PeriodResult, bool]]]:
    """For each dispatch, each configuration's result, and whether it was stored by an earlier run."""
    configurations, waiting = list(zip(plan.grids, plan.rosters, strict=True)), iter(dispatches)
    engine.begin(activity, count * len(configurations))
    while batch := list(islice(waiting, _PERIODS_AT_ONCE)):
        tasks = [[period_task(plan.campaign, *pair, dispatch, brief) for pair in configurations] for dispatch in batch]
        engine.complete(None, [task for own in tasks for task in own])
        for dispatch, own in zip(batch, tasks, strict=True):
            yield [
                (settled(engine.result(task), grid, roster, dispatch, brief), engine.was_stored(task))
                for task, (grid, roster) in zip(own, configurations, strict=True)
            ]
