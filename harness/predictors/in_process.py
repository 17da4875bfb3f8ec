"""Functions that must run in the caller's process, and a time limit for them."""

import ctypes
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Number
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

_AGAIN_S = 0.5  # a bare `except:` may swallow the first interruption


class OutOfTime(BaseException):
    """Not an Exception, so that the function's own handlers let it pass."""


def is_self_contained(function: Any, callers: tuple[FunctionType, ...] = ()) -> bool:
    """Whether it is a plain function that names nothing outside itself but imports and other such functions.

    Anything else may change a variable of its caller's, and in a process of its own would change only a copy.
    """
    if not isinstance(function, FunctionType):
        return False
    try:
        named = [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:  # a variable of the closure is not set yet
        return False
    named += [function.__globals__[name] for name in _names(function.__code__) & function.__globals__.keys()]
    named += vars(function).values()
    defaults = (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values())
    named += [value for value in defaults if not isinstance(value, Number | str | None)]
    return function in callers or all(
        _is_imported(value, function.__module__) or is_self_contained(value, (*callers, function)) for value in named
    )


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _is_imported(value: Any, into: str) -> bool:
    """A module, or a function or class at the top of another. A method, such as a list's append, has no module."""
    is_definition = isinstance(value, (type, FunctionType, BuiltinFunctionType)) and "<" not in value.__qualname__
    return isinstance(value, ModuleType) or (is_definition and value.__module__ not in (into, None))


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
