"""Which trips ``--screen`` simulates."""

from harness.predictors.interface import Prediction
from harness.security.limits import Evidence, Limits
from harness.sfr.measures import allowed_error_hz
from harness.simulation.outcome import UNSTABLE_STATUSES, Simulation, Status

_PROVEN_HZ = 0.002  # a tenth of the least distance from a limit at which a trip is spared


def needs_simulation(limits: Limits, network: Prediction, *, is_proven: bool = False) -> bool:
    return limits.needs_simulation(Evidence.of_prediction(network), is_proven=is_proven)


def proves_network(network: Prediction, simulation: Simulation) -> bool:
    return abs(network.nadir_hz - simulation.nadir()[0]) <= _PROVEN_HZ


def discredits_network(limits: Limits, network: Prediction, simulation: Simulation) -> bool:
    """A simulation shows what may just as well lie hidden in the trips of this grid that were spared."""
    if simulation.status == Status.GROWING_OSCILLATION:
        return True
    pairs_hz = ((network.nadir_hz, simulation.nadir()[0]), (network.buses.nadir_hz, simulation.buses.nadir_hz))
    is_far_off = any(  # a NaN is never far off
        abs(predicted_hz - true_hz) > allowed_error_hz(limits.nominal_hz - true_hz)
        for predicted_hz, true_hz in pairs_hz
    )
    return not network.warning and (is_far_off or simulation.status in UNSTABLE_STATUSES)
