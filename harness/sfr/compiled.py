"""Compilation of the inner loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from harness.fingerprint import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use and keep the result on disk."""
    # Numba's cache overlooks a change to a callee in another file; a name that follows the source does not.
    function.__qualname__ += "_" + source_digest("sfr/*.py")[:10]
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """Compile as part of each caller."""
    return cast(Function, numba.njit(error_model="numpy", forceinline=True)(function))
