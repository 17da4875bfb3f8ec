"""Functions that must run in the caller's process, and a time limit for them."""

import ctypes
import dis
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from functools import partial
from numbers import Number
from pathlib import PurePath
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

_AGAIN_S = 0.5  # a bare `except:` may swallow the first interruption
_UNCHANGING = (Number, str, bytes, type(None), range, Enum, PurePath, ModuleType, type)
_STORES = ("STORE_GLOBAL", "DELETE_GLOBAL", "STORE_ATTR")


class OutOfTime(BaseException):
    """Not an Exception, so that the function's own handlers let it pass."""


def shares_state(function: Any) -> bool:
    """Whether it can reach something of its caller's that may change, such as a list that it appends to.

    In a process of its own it would change only a copy.
    """
    home, seen = getattr(function, "__globals__", None), set()

    def reaches_state(value: Any) -> bool:
        if isinstance(value, _UNCHANGING) or id(value) in seen:
            return False
        seen.add(id(value))
        if isinstance(value, (tuple, frozenset)):
            return any(map(reaches_state, value))
        if isinstance(value, partial):
            return any(map(reaches_state, (value.func, *value.args, *value.keywords.values())))
        if isinstance(value, BuiltinFunctionType):
            return reaches_state(value.__self__)
        if not isinstance(value, FunctionType):
            return True
        if home is not None and value.__globals__ is not home and not value.__closure__:
            return False  # a library's function
        steps = list(_instructions(value.__code__))
        free_names = value.__code__.co_freevars
        if any(s.opname in _STORES or (s.opname == "STORE_DEREF" and s.argval in free_names) for s in steps):
            return True
        used = [value.__globals__.get(step.argval) for step in steps if step.opname == "LOAD_GLOBAL"]
        used += [cell.cell_contents for cell in value.__closure__ or ()]
        used += [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values(), *vars(value).values()]
        return any(map(reaches_state, used))

    try:
        return reaches_state(function)
    except ValueError:  # a variable of the closure is not set yet
        return True


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


@contextmanager
def time_limit(limit_s: float) -> Iterator[None]:
    """Raises OutOfTime in this thread. It cannot interrupt compiled code."""
    has_alarm = hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    with _alarm(limit_s) if has_alarm else _watchdog(limit_s):
        yield


@contextmanager
def _alarm(limit_s: float) -> Iterator[None]:
    def ring(*_: Any) -> None:
        raise OutOfTime

    started, earlier_handler = time.monotonic(), signal.signal(signal.SIGALRM, ring)
    earlier_s, earlier_interval_s = signal.setitimer(signal.ITIMER_REAL, limit_s, _AGAIN_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier_handler or signal.SIG_DFL)
        if earlier_s:  # the caller's own alarm, such as a test's time-out
            left_s = max(earlier_s - (time.monotonic() - started), 1e-3)
            signal.setitimer(signal.ITIMER_REAL, left_s, earlier_interval_s)


@contextmanager
def _watchdog(limit_s: float) -> Iterator[None]:
    """Unlike an alarm, it takes effect only once a sleep or a read has returned."""
    thread, is_done = ctypes.c_ulong(threading.get_ident()), threading.Event()

    def watch() -> None:
        wait_s = limit_s
        while not is_done.wait(wait_s):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(OutOfTime))
            wait_s = _AGAIN_S

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        is_done.set()
        watcher.join()
