"""What ``nadir challenge`` prints."""

import math
import shlex
from pathlib import Path

from harness.report.document import counted, fixed, tallied
from harness.searches.challenge.outcome import FAILURE_FILE, WORST_FILE, Challenge
from harness.simulation.outcome import Status


def challenge_text(challenge: Challenge, folder: Path) -> str:
    name, simulated = challenge.predictor, challenge.simulated
    statuses = tallied(trial.status for trial in simulated)
    lines = [
        f"{counted(len(challenge.trials), 'scenario')} predicted, and {len(simulated)} simulated"
        + (f": {statuses}." if statuses else ".")
    ]
    if challenge.unusable:
        place, why = next(iter(challenge.unusable.items()))
        lines.append(f"{counted(len(challenge.unusable), 'grid')} could not be tripped, such as {place} ({why}).")
    if silent := [trial for trial in challenge.trials if math.isnan(trial.predicted.nadir_hz)]:
        lines.append(f"{name} gave no value for {counted(len(silent), 'scenario')}: {silent[0].predicted.warning}")
    if worst := challenge.worst:
        error = f"{fixed(worst.error_hz, 4, signed=True)} Hz"
        finding = f"{name} is optimistic by {error}" if worst.error_hz > 0 else f"{name} comes nearest to it, {error},"
        lines += [] if worst.error_hz > 0 else ["No optimistic scenario was found."]
        lines.append(f"{finding} in {worst.scenario}.")
        warning = f"It warns: {worst.predicted.warning}" if worst.predicted.warning else "It gives no warning"
        lines.append(f"Predicted {worst.predicted.nadir_hz:.4f} Hz, simulated {worst.simulated_hz:.4f} Hz. {warning}.")
        lines.append("This is the worst that was found, and no bound: the ranges may hold worse.")
        lines.append(f"To reproduce it: nadir run {shlex.quote(str(folder / WORST_FILE))}")
    else:
        lines.append(f"No scenario gave an error to measure, so there is no {WORST_FILE}.")
    if failures := challenge.hidden_failures:
        first = failures[0]
        lines.append(
            f"Worse than any error: in {counted(len(failures), 'scenario')} {name} gives a nadir, and the grid does "
            f"not come through the trip. In {first.scenario} it gives {first.predicted.nadir_hz:.3f} Hz "
            f"({first.status}): nadir run {shlex.quote(str(folder / FAILURE_FILE))}"
        )
    if falling := [trial for trial in simulated if trial.status == Status.NO_NADIR]:
        lines.append(f"Not ranked: {counted(len(falling), 'scenario')} with no nadir, such as {falling[0].scenario}.")
    return "\n".join(lines)
