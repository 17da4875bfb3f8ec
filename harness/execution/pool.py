"""Local worker processes that can be lost one at a time.

The standard library's pools cannot kill one hung worker, and break as a whole when one dies. Here
each worker has a pipe of its own, and shares no lock with the others.
"""

import contextlib
import os
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from multiprocessing.connection import wait
from typing import Any

from threadpoolctl import threadpool_limits

from harness.execution.garbage import collect_by_grid
from harness.execution.tasks import Failure, Task, run_task
from harness.processes import start_child
from harness.simulation.outcome import Status


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _serve(connection: Any) -> None:
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    threadpool_limits(1)
    collect_by_grid()
    case: tuple[Any, ...] = ()
    with contextlib.suppress(EOFError, OSError):
        while True:
            task, new_case = connection.recv()
            case = case if new_case is None else new_case
            connection.send(run_task(replace(task, arguments=case + task.arguments)))


class _Worker:
    def __init__(self) -> None:
        self.process, self.connection = start_child(_serve)
        self._case: tuple[Any, ...] = ()

    def start(self, task: Task[Any], is_retry: bool) -> None:
        self.task, self.is_retry, self.deadline = task, is_retry, time.monotonic() + task.deadline_s
        # From a thread, because a large case would block for ever on the pipe of a frozen worker.
        sender = threading.Thread(target=self._send, args=(task,), daemon=True)
        sender.start()
        sender.join(1)

    def _send(self, task: Task[Any]) -> None:
        """The first argument is the case. A large one takes longer to send than a trip to predict, so it goes once."""
        case, rest = task.arguments[:1], task.arguments[1:]
        is_known = bool(case and self._case) and case[0] is self._case[0]
        self._case = case
        with contextlib.suppress(OSError):  # a dead worker is noticed when its answer is read
            self.connection.send((replace(task, arguments=rest), None if is_known else case))

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


class LocalPool:
    """Workers start when first needed, and end with ``close``."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._idle: list[_Worker] = []
        self._busy: list[_Worker] = []

    def run(self, tasks: Iterable[Task[Any]]) -> Iterator[tuple[Task[Any], Any]]:
        """Results as they finish. A task whose worker dies or hangs gets one more try."""
        waiting = deque((task, False) for task in tasks)
        while waiting or self._busy:
            self._hand_out(waiting)
            ready = wait([worker.connection for worker in self._busy], timeout=0.5)
            for worker in [w for w in self._busy if w.connection in ready or time.monotonic() > w.deadline]:
                try:
                    if worker.connection not in ready:
                        raise TimeoutError
                    result = worker.connection.recv()
                except (EOFError, OSError) as error:
                    worker.stop()
                    self._busy.remove(worker)
                    if not worker.is_retry:
                        waiting.appendleft((worker.task, True))
                    elif isinstance(error, TimeoutError):
                        yield worker.task, Failure(Status.TIMED_OUT, "the worker hung twice, and was stopped")
                    else:
                        detail = f"the worker died twice (exit code {worker.process.exitcode})"
                        yield worker.task, Failure(Status.CRASHED, detail)
                else:
                    self._idle.append(self._busy.pop(self._busy.index(worker)))
                    task = worker.task
                    self._hand_out(waiting)  # first, so that the worker does not wait for the disk
                    yield task, result

    def _hand_out(self, waiting: deque[tuple[Task[Any], bool]]) -> None:
        while waiting and len(self._busy) < self._size:
            self._busy.append(self._idle.pop() if self._idle else _Worker())
            self._busy[-1].start(*waiting.popleft())

    def close(self) -> None:
        for worker in self._idle + self._busy:
            worker.stop()
        self._idle, self._busy = [], []
