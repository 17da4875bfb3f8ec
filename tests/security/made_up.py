"""Results made by hand, so that the rules above the simulation can be tested without one."""

from math import nan

from harness import Prediction
from harness.execution.tasks import Forecast
from harness.security.evidence import Evidence
from harness.simulation.outcome import Description, Simulation, Status
from harness.study.balance import Balance
from harness.study.result import PointResult, TripResult


def simulated(trip, lowest_hz, rocof=-0.1, *, loss_mw=100.0, status=Status.OK, **seen):
    is_conclusive = status == Status.OK and not seen.get("doubt")
    nadir = (lowest_hz if status == Status.OK else nan, 2.0)
    simulation = Simulation(status, wall_s=0.1, is_conclusive=is_conclusive, kept_nadir=nadir)
    return TripResult(trip, loss_mw, Forecast({}), simulation, Evidence(lowest_hz, rocof, **seen))


def spared(trip, nadir_hz=None, *, loss_mw=100.0, **more):
    """Without a nadir it was not even predicted."""
    prediction = Prediction(nadir_hz or nan, rocof_hz_per_s=-0.1, **more)
    forecast = Forecast({"closed-form": Prediction(59.99), "network": prediction} if nadir_hz else {})
    return TripResult(trip, loss_mw, forecast, Simulation(Status.NOT_SIMULATED), Evidence.of_prediction(prediction))


def point(limits, *trips, remarks=(), findings=()):
    description = Description(Status.OK, findings=tuple(findings), wall_s=1.0)
    return PointResult(description, list(trips), Balance(1000.0), tuple(remarks)).judged(limits)
