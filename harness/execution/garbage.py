"""An ANDES system is full of cycles, and would linger. Python's own searches for them take about an eighth of a run."""

import gc

_RARELY = 200_000  # new objects between two automatic searches
_is_own_process = False


def collect_by_grid() -> None:
    """For a process that is ours alone."""
    global _is_own_process
    _is_own_process = True
    gc.set_threshold(_RARELY)


def collect_last_grid() -> None:
    """Call it while no grid is held. What survives is then libraries, which our own workers need not search again."""
    gc.collect()
    if _is_own_process:
        gc.freeze()
