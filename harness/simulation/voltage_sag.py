"""When a low voltage is a collapse, and when a doubt. The simulation and ``network`` share these rules.

A voltage counts as a share of its value before the trip, or of 1 pu if that is less. So a bus that starts low has not
sagged, and nor has one that comes down from a high voltage. The levels are those of WECC's criterion for voltage dips.
"""

import numpy as np

from harness.sfr.kernel import Floats

COLLAPSED_SHARE, DEPRESSED_SHARE = 0.7, 0.8
DEPRESSED_AT_REST = "depressed-at-rest"  # the code of the audit's finding that a bus starts below the second
LASTING_S = 2.0  # longer than any half swing of the rotors


def has_collapsed(time_s: Floats, shares: Floats) -> bool:
    """``shares`` holds the lowest of any bus at each time."""
    last_held_s = np.maximum.accumulate(np.where(shares < COLLAPSED_SHARE, 0.0, time_s))
    return bool((time_s - last_held_s).max() > LASTING_S)


def is_depressed(time_s: Floats, shares: Floats) -> bool:
    """Real motors would stall and relays act, and frequency may hold only because load has faded."""
    is_low = shares < DEPRESSED_SHARE
    return bool(shares.min() < COLLAPSED_SHARE or is_low[-1] or np.diff(time_s) @ is_low[1:] > LASTING_S)
