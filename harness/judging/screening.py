"""Which trips ``--screen`` simulates."""

from harness.judging.security import Evidence, Limits
from harness.predictors.interface import Prediction
from harness.sfr.measures import allowed_error_hz
from harness.simulation.outcome import UNSTABLE_STATUSES, Simulation, Status


def needs_simulation(limits: Limits, network: Prediction) -> bool:
    return limits.needs_simulation(Evidence.of_prediction(network))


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
