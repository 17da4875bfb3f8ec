"""A trip's predictions held against a recording, in place of our own simulation."""

from dataclasses import replace

from harness.campaign.plan import Reference
from harness.judging.rows import Outcome
from harness.security.limits import Evidence
from harness.sfr.measures import why_out_of_range
from harness.simulation.outcome import Simulation, Status


def against_recording(own: Outcome, reference: Reference) -> Outcome:
    """Predictions start where the recording does, so errors compare dips while verdicts use absolute values."""
    recording, trajectory = reference.recording, reference.trajectory
    lowest_hz = trajectory.lowest()[0]
    failure = why_out_of_range(lowest_hz, trajectory.frequency_hz[0])
    status = Status.OUT_OF_RANGE if failure else Status.NO_NADIR if recording.why_no_nadir else Status.OK
    time_s, frequency_hz = tuple(trajectory.time_s.tolist()), tuple(trajectory.frequency_hz.tolist())
    predictions = {name: reference.aligned(prediction) for name, prediction in own.predictions.items()}
    return replace(
        own,
        identity=own.identity
        | {"scenario": f"{own.identity['scenario']}@{reference.label}", "reference": reference.label},
        simulation=Simulation(status, failure or recording.why_no_nadir, time_s, frequency_hz),
        evidence=Evidence(
            lowest_hz,
            recording.rocof_hz_per_s,
            failure,
            recording.why_no_nadir,
            recording.nadir_uncertainty_hz,
            recording.rocof_uncertainty_hz_per_s,
        ),
        forecast=replace(own.forecast, predictions={name: predictions[name] for name in own.forecast.predictions}),
        predictions=predictions,
        is_simulation_stored=False,
        is_recording=True,
    )
