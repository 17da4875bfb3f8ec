"""Get tasks done: from the store if they are there, else by workers, storing each result at once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.execution.cluster import ClusterPool
from harness.execution.pool import LocalPool, available_cores
from harness.execution.store import Store
from harness.execution.tasks import RETRIED_STATUSES, Failure, Result, Task
from harness.simulation.outcome import Status

MOST_JOBS = 1024
_TASKS_AT_ONCE = 500


class Progress:
    """Silent. The command line draws a bar instead."""

    def begin(self, activity: str, total: int) -> None: ...

    def advance(self, count: int = 1) -> None: ...

    def say(self, message: str) -> None: ...


@dataclass(frozen=True)
class Resources:
    jobs: int | None = None
    scheduler: str | None = None


class Engine:
    def __init__(self, store: Store, pool: LocalPool | ClusterPool, progress: Progress) -> None:
        self._store, self._pool, self._progress = store, pool, progress
        self._unstored: dict[str, Any] = {}
        self._fresh: set[str] = set()

    def complete(self, activity: str, tasks: Iterable[Task[Any]]) -> None:
        if missing := self._missing(tasks):
            self._progress.begin(activity, len(missing))
            self._run(missing)

    def in_batches(self, activity: str, tasks: Iterator[Task[Result]], count: int) -> Iterator[Task[Result]]:
        """Any number of tasks in flat memory. Each comes back, in order, once it is done."""
        self._progress.begin(activity, count)
        while batch := list(islice(tasks, _TASKS_AT_ONCE)):
            missing = self._missing(batch)
            self._progress.advance(len(batch) - len(missing))
            self._run(missing)
            yield from batch

    def _missing(self, tasks: Iterable[Task[Any]]) -> list[Task[Any]]:
        by_key = {task.key: task for task in tasks if task.key not in self._fresh}
        return [task for task in by_key.values() if self._stored(task) is None]

    def _run(self, tasks: list[Task[Any]]) -> None:
        for task, result in self._pool.run(tasks):
            if isinstance(result, InputError):
                raise result
            if getattr(result, "status", None) in RETRIED_STATUSES:
                self._unstored[task.key] = result  # tried again next time
            else:
                self._store.put(task.key, result, is_packed=task.is_packed)
            self._fresh.add(task.key)
            self._progress.advance()

    def result(self, task: Task[Result]) -> Result | Failure:
        """Read back from disk, so that memory does not grow with the campaign."""
        found = self._unstored.get(task.key) or self._stored(task)
        return found or Failure(Status.CRASHED, "its stored result vanished during the run")

    def _stored(self, task: Task[Result]) -> Result | None:
        return self._store.get(task.key, task.result_type, is_packed=task.is_packed)

    def say(self, message: str) -> None:
        self._progress.say(message)

    def was_stored(self, task: Task[Any]) -> bool:
        return task.key not in self._fresh


@contextmanager
def open_engine(folder: Path, resources: Resources, progress: Progress) -> Iterator[Engine]:
    if resources.jobs is not None and not 1 <= resources.jobs <= MOST_JOBS:
        raise InputError(f"--jobs must lie between 1 and {MOST_JOBS}")
    pool = (
        ClusterPool(resources.scheduler, progress.say)
        if resources.scheduler
        else LocalPool(resources.jobs or available_cores())
    )
    try:
        yield Engine(Store(folder / "store"), pool, progress)
    finally:
        pool.close()
