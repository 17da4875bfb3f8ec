"""What the manifest of a schedule holds beyond a campaign's: enough to draw its report without results.csv."""

from pydantic import BaseModel


class Score(BaseModel):
    """Of one predictor, over all trips."""

    compared: int = 0  # trips with both nadirs
    missing: int = 0  # simulated nadirs for which it has no value
    summed_error_hz: float = 0.0  # absolute
    worst_error_hz: float = 0.0
    most_optimistic_hz: float | None = None
    worst_scenario: str = ""
    judged: int = 0  # trips that a simulation showed secure or insecure
    false_secure: int = 0
    false_insecure: int = 0
    no_call: int = 0
    secure_against_leader: int = 0  # of the trips that only the leading predictor showed insecure
    false_secure_periods: int = 0
    false_insecure_periods: int = 0


class ScheduleRecord(BaseModel):
    file: str
    periods: int
    notes: list[str]
    scores: dict[str, Score]
    statuses: dict[str, int]  # how many trips have each
    verdicts: dict[str, int]
    traced: list[str]  # the scenarios in traces/, least secure first
