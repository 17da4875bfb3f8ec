"""An ANDES system is full of cycles, and would linger. Python's own searches for them take a third of a small grid."""

import gc

_RARELY = 200_000  # new objects between two automatic searches


def collect_by_grid() -> None:
    """For a process that is ours alone."""
    gc.set_threshold(_RARELY)


def collect_last_grid() -> None:
    """Call it while no grid is held. What survives is then libraries, which our own workers need not search again."""
    gc.collect()
    if gc.get_threshold()[0] == _RARELY:
        gc.freeze()
