"""A challenge from start to end, and the files that it leaves."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

from harness.campaign.admission import Audit, admit
from harness.campaign.source import Campaign
from harness.campaign.sweep import MOST_SCENARIOS
from harness.errors import InputError
from harness.execution.engine import Progress, Resources
from harness.predictors import BUILT_IN
from harness.results.folder import ResultsFolder
from harness.results.tables import as_frame, table_bytes
from harness.results.workspace import users_predictors, workspace
from harness.searches.challenge.campaign_file import scenario_toml
from harness.searches.challenge.search import Search, Trial
from harness.searches.challenge.space import Space

WORST_FILE, FAILURE_FILE, TRIALS_FILE = "worst.toml", "failure.toml", "challenge.csv"


@dataclass(frozen=True)
class Challenge:
    predictor: str
    trials: list[Trial]  # all that were predicted, the most optimistic confirmed ones first
    unusable: dict[str, str]
    audit: Audit

    @property
    def simulated(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.is_simulated]

    @property
    def worst(self) -> Trial | None:
        return next((trial for trial in self.trials if math.isfinite(trial.error_hz)), None)

    @property
    def hidden_failures(self) -> list[Trial]:
        """The mildest prediction first."""
        return sorted((t for t in self.trials if t.hides_failure), key=lambda trial: -trial.predicted.nadir_hz)


def run_challenge(
    campaign: Campaign, predictor: str, budget: int, seed: int, out: Path, resources: Resources, progress: Progress
) -> Challenge:
    if not 1 <= budget <= MOST_SCENARIOS:
        raise InputError(f"--budget must lie between 1 and {MOST_SCENARIOS:,} simulations, not {budget}")
    if predictor not in BUILT_IN and ":" not in predictor:
        raise InputError(f"--predictor takes module:function or one of {', '.join(BUILT_IN)}, not {predictor!r}")
    campaign = replace(campaign, spec=campaign.spec.model_copy(update={"predictors": (predictor,)}))
    space = Space(campaign)
    with users_predictors(campaign) as custom, workspace([campaign], out, resources, progress) as (folder, engine):
        folder.check_free(WORST_FILE, FAILURE_FILE, TRIALS_FILE)
        study, audit = admit(campaign, [region.declared for region in space.regions], engine)
        search = Search(study, space, predictor, custom, seed)
        search.run(budget, engine)
        trials = sorted(search.trials.values(), key=lambda t: -t.error_hz if math.isfinite(t.error_hz) else math.inf)
        challenge = Challenge(predictor, trials, search.unusable, audit)
        _save(campaign, challenge, list(space.axes), folder)
    return challenge


def _save(campaign: Campaign, challenge: Challenge, swept: list[str], folder: ResultsFolder) -> None:
    predictor, worst, failure = challenge.predictor, challenge.worst, next(iter(challenge.hidden_failures), None)
    for file, trial in ((WORST_FILE, worst), (FAILURE_FILE, failure)):
        if trial is None:
            (folder.path / file).unlink(missing_ok=True)  # an earlier challenge's
            continue
        truth = f"gives {trial.simulated_hz:.4f} Hz" if trial is worst else f"ends as {trial.status}"
        description = (
            f"Found by challenging {predictor} on {campaign.name}: it predicts {trial.predicted.nadir_hz:.4f} Hz, "
            f"and the simulation {truth}."
        )
        folder.write(file, scenario_toml(campaign, trial, predictor, Path(file).stem, description, folder.path))
    rows: list[dict[str, object]] = [
        {
            "scenario": trial.scenario,
            "configuration": trial.place.region.configuration.name,
            "trip_unit": trial.trip,
            **{f"sweep_{name}": trial.place.values.get(name, math.nan) for name in swept},
            "status": str(trial.status),
            "predictor": predictor,
            "simulated_nadir_hz": trial.simulated_hz,
            "predicted_nadir_hz": trial.predicted.nadir_hz,
            "error_hz": trial.error_hz,
            "guide_nadir_hz": trial.guide_hz,
            "warning": trial.predicted.warning,
            "status_detail": trial.detail,
        }
        for trial in challenge.simulated
    ]
    if rows:
        folder.write(TRIALS_FILE, table_bytes(as_frame(rows, challenge.audit.caveat)))
    else:
        (folder.path / TRIALS_FILE).unlink(missing_ok=True)
