"""Sample, fit, check, and tighten while the check fails."""

from dataclasses import dataclass

import numpy as np

from harness.campaign.admission import Audit, admit
from harness.campaign.points import SchedulePlan, plan_schedule
from harness.campaign.source import Campaign
from harness.errors import InputError
from harness.execution.engine import Engine
from harness.predictors import BUILT_IN
from harness.searches.constraining.checking import ALLOWED, MOST_NOT_SECURE_SHARE, Check, try_constraints
from harness.searches.constraining.constraints import Constraints
from harness.searches.constraining.corners import corners
from harness.searches.constraining.fit import Model, fit_models, least_value_hz, lowered
from harness.searches.constraining.observations import Observer
from harness.searches.constraining.planes import as_constraints
from harness.searches.constraining.space import Points, Space
from harness.security.limits import Limits
from harness.security.unchecked import not_checked
from harness.security.verdict import SECURE
from harness.study.examination import Study
from harness.study.point import Policy
from harness.study.sensitivity import Sensitivity, measure_sensitivity
from harness.study.stream import studied

_MOST_ROUNDS, _MOST_SAMPLES = 3, 100_000
_SAMPLES_A_TERM, _FEWEST_SAMPLES = 15, 600
_PARTS = 6  # of the samples: two from the whole range, one for each focused stage, and one for the corners
_FOCUSED_STAGES, _CORNER_STAGES, _FOCUS_HZ = 3, 2, 0.05
_GUARD_QUANTILE, _MOST_GUARD_HZ, _MOST_GUARD_SHARE = 0.9, 0.015, 0.02
_MOST_SEARCHES, _DRAWS_A_SEARCH = 30, 10_000


@dataclass(frozen=True)
class Request:
    predictor: str = "network"
    power_range: float = 0.25
    switches: int = 2
    samples: int | None = None
    checks: int = 300
    seed: int = 0


@dataclass(frozen=True)
class Constrained:
    plan: SchedulePlan
    request: Request
    limits: Limits
    space: Space
    samples: int  # predicted
    models: list[Model]
    constraints: Constraints
    trials: list[Check]  # the last is of these constraints; none if no check was asked for
    audit: Audit
    not_checked: list[str]
    reservations: list[str]
    sensitivity: Sensitivity | None

    @property
    def is_met(self) -> bool:
        return bool(self.trials) and self.trials[-1].is_met


def plan_constraints(campaign: Campaign, request: Request) -> tuple[SchedulePlan, Space]:
    if not campaign.spec.limit_hz:
        raise InputError("constraints need a limit: give --limit-hz, or limit_hz in the campaign file")
    if request.predictor not in BUILT_IN:
        raise InputError(f"--predictor must be one of {', '.join(BUILT_IN)}, not {request.predictor!r}")
    for option, value, least, most in (
        ("--power-range", request.power_range, 0.01, 1),
        ("--switches", request.switches, 0, 1000),
        ("--samples", 100 if request.samples is None else request.samples, 100, _MOST_SAMPLES),
        ("--checks", request.checks, 0, _MOST_SAMPLES),
        ("--seed", request.seed, 0, 2**32),
    ):
        if not least <= value <= most:
            raise InputError(f"{option} must lie between {least:,} and {most:,}, not {value:g}")
    plan = plan_schedule(campaign)
    # Which unit is the largest is the scheduler's choice, so each must be fit to be.
    for grid in plan.grids:
        grid.trip_choices[:] = [
            "every" if choice.strip().lower() == "largest" else choice for choice in grid.trip_choices
        ]
    return plan, Space(plan, request.power_range, request.switches)


def find_constraints(plan: SchedulePlan, space: Space, request: Request, engine: Engine) -> Constrained:
    study, audit = admit(plan.campaign, plan.grids, engine)
    plan, limits = plan.solved(engine), study.limits
    observer, random = Observer(plan, space, study, engine), np.random.default_rng(request.seed)
    names, dip_hz = [grid.configuration for grid in plan.grids], limits.margin_hz(limits.nominal_hz)
    samples = request.samples or max(_FEWEST_SAMPLES, _SAMPLES_A_TERM * len(space.terms))

    def fitted(caution: int) -> list[Model]:
        return fit_models(observer.observations, space, plan.rosters, dip_hz, caution)

    def linear(models: list[Model]) -> Constraints:
        return as_constraints(models, observer.observations, space, names, random)

    # First over the whole range, then ever closer to where the constraints will bind, and last where they do.
    given, each = space.given[random.permutation(len(space.given))[: samples // 10]], samples // _PARTS
    first = given + space.draw(samples - (_FOCUSED_STAGES + 1) * each - len(given), random)[0]
    observer.predict(first, request.predictor, "Sampling the range")
    for _ in range(_FOCUSED_STAGES):
        observer.predict(_promising(fitted(0), space, each, random), request.predictor, "Sampling where it is secure")
    for _ in range(_CORNER_STAGES):
        chosen = corners(linear(fitted(0)), space, each // _CORNER_STAGES, random)
        observer.predict(chosen, request.predictor, "Sampling a scheduler's corners")
    predicted, trials = len(observer.observations.points), []
    # A scheduler finds where a fit is most optimistic, and the last corners show by how much.
    shortfalls_hz = observer.observations.shortfalls_hz(predicted - len(chosen)) or [0.0]
    guard_hz = min(float(np.quantile(shortfalls_hz, _GUARD_QUANTILE)), _MOST_GUARD_HZ, _MOST_GUARD_SHARE * dip_hz)
    for caution in range(_MOST_ROUNDS):
        models = lowered(fitted(caution), guard_hz)
        constraints = linear(models)
        if not request.checks:
            break
        trials.append(try_constraints(constraints, space, observer, request.checks, random))
        # Half the allowance, since another sample of the range would differ by chance.
        if not trials[-1].not_secure_share > MOST_NOT_SECURE_SHARE / 2:
            break
    unchecked = [
        "dispatches outside the range, and most of the corners that a scheduler may seek out",
        *not_checked(limits, plan.campaign.spec.solver, audit.findings, observer.remarks),
    ]
    varied = _sensitivity(plan, space, trials[-1], study, engine) if trials else None
    for period, label in enumerate(plan.schedule.labels):
        observer.remarks.add(plan.schedule.dispatch(period).remarks, names[0], label)
    told = (unchecked, observer.remarks.reservations(), varied)
    return Constrained(plan, request, limits, space, predicted, models, constraints, trials, audit, *told)


def _sensitivity(plan: SchedulePlan, space: Space, trial: Check, study: Study, engine: Engine) -> Sensitivity | None:
    """Of the allowed and secure dispatch that has the least margin."""
    secure = trial.group(ALLOWED)[lambda rows: rows.verdict == SECURE].dropna(subset="margin_hz")
    if secure.empty:
        return None
    row = secure.loc[place := secure.margin_hz.idxmin()]
    (dispatch,) = space.dispatches(trial.points[place : place + 1])
    point = plan.places_of(dispatch)[row.configuration].point.only(row.trip)
    (result,) = studied(study, [point], Policy("run"), engine, "Simulating the least secure")
    return measure_sensitivity(study, point, f"{row.trip} in checked dispatch {place + 1}", result.trips[0], engine)


def _promising(models: list[Model], space: Space, count: int, random: np.random.Generator) -> Points:
    """Draws that the models allow, or nearly; where those are too rare, the nearest that can be found."""
    best = space.given[:0]
    for _ in range(_MOST_SEARCHES):
        drawn = best + space.draw(_DRAWS_A_SEARCH, random)[0]
        distance_hz = np.maximum(-least_value_hz(models, drawn.values, space) - _FOCUS_HZ, 0)
        nearest = np.argsort(distance_hz, kind="stable")[:count]
        best = drawn[nearest]
        if len(best) == count and not distance_hz[nearest].any():
            break
    return best
