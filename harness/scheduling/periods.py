"""A period's trips as one row of periods.csv."""

import math
from dataclasses import asdict

from harness.judging.rows import Outcome, Row, leading_predictor, standing_evidence
from harness.scheduling.study import PeriodResult
from harness.security.limits import INSECURE, SECURE, UNKNOWN, Limits
from harness.simulation.outcome import Status

GRAVITY = {INSECURE: 0, UNKNOWN: 1, SECURE: 2, "": 2}


def gravest(words: list[str]) -> str:
    return min(words, key=GRAVITY.__getitem__, default=UNKNOWN)


def _has_nadir(outcome: Outcome) -> bool:
    """The lowest value of a trace that was cut short, or still falls, is none."""
    if outcome.is_only_predicted:
        return outcome.predictions[leading_predictor(outcome.predictions)].is_conclusive
    return outcome.simulation.status == Status.OK or outcome.simulation.is_conclusive


def period_row(result: PeriodResult, judged: list[tuple[Outcome, Row]], limits: Limits) -> Row:
    """``judged`` has each trip with its verdict's columns. A period with a trip that has no nadir has none."""
    evidence = [standing_evidence(outcome) for outcome, _ in judged]
    lowest_hz = [
        seen.lowest_hz if _has_nadir(outcome) else math.nan for (outcome, _), seen in zip(judged, evidence, strict=True)
    ]
    nadir_hz = math.nan if any(map(math.isnan, lowest_hz)) else min(lowest_hz, default=math.nan)
    losses_mw = [trip.loss_mw for trip in result.trips]
    rocofs = [seen.rocof_hz_per_s for seen in evidence if not math.isnan(seen.rocof_hz_per_s)]
    row = {
        "status": str(result.description.status),
        **asdict(result.point),
        "largest_loss_mw": max(losses_mw, default=math.nan),
        "nadir_hz": nadir_hz,
        "margin_hz": limits.margin_hz(nadir_hz),
        "rocof_hz_per_s": max(rocofs, key=abs, default=math.nan),
        "all_trips": len(judged),
        "simulated_trips": sum(not math.isnan(trip.simulation.wall_s) for trip in result.trips),
        "insecure_trips": sum(standing["verdict"] == INSECURE for _, standing in judged),
    }
    if not judged:
        why = result.description.detail or "no unit that is chosen to trip is online"
        return row | {"verdict": UNKNOWN if limits else "", "verdict_reason": why}

    def gravity(i: int) -> tuple[int, float]:
        return GRAVITY[judged[i][1]["verdict"]], -math.inf if math.isnan(lowest_hz[i]) else lowest_hz[i]

    worst = min(range(len(judged)), key=gravity)
    outcome, standing = judged[worst]
    has_run = not math.isnan(outcome.identity["loss_mw"])
    return row | {
        "verdict": standing["verdict"],
        "verdict_by": standing["verdict_by"] if has_run else "",
        "verdict_reason": standing["verdict_reason"] or outcome.simulation.detail or result.doubt,
        "worst_trip": outcome.identity["trip_unit"] if has_run else "",
        "worst_loss_mw": outcome.identity["loss_mw"],
        "worst_nadir_hz": lowest_hz[worst],
        "relays_passed": next((passed for _, own in judged if (passed := own["relays_passed"])), ""),
    }
