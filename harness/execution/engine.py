"""Get tasks done: from the store if they are there, else by workers, storing each result at once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.execution.cluster import ClusterPool
from harness.execution.pool import LocalPool, available_cores
from harness.execution.store import Store
from harness.execution.tasks import Failure, Result, Task
from harness.simulation.outcome import Status

MOST_JOBS = 1024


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

    def begin(self, activity: str, total: int) -> None:
        """For tasks that come in batches."""
        self._progress.begin(activity, total)

    def complete(self, activity: str | None, tasks: Iterable[Task[Any]]) -> None:
        """Without an ``activity`` they are a batch of the one begun, in which stored tasks count too."""
        listed = list(tasks)
        missing = {task.key: task for task in listed if self._stored(task) is None}
        if activity is None:
            self._progress.advance(len(listed) - len(missing))
        elif missing:
            self._progress.begin(activity, len(missing))
        for task, result in self._pool.run(missing.values()):
            if isinstance(result, InputError):
                raise result
            if isinstance(result, Failure) or getattr(result, "status", None) == Status.TIMED_OUT:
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
