"""An evolutionary search. ``network`` steers it, and only a simulation counts.

Each round predicts some new places, and simulates the trips that look most optimistic. The next round
varies the best found so far. A predictor errs most at the edge of its ranges, so variations favour the edges.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from harness.campaign.source import Campaign
from harness.execution.engine import Engine
from harness.execution.tasks import Failure, keyed_task, simulate_task
from harness.grid.events import as_one_unit
from harness.predictors import DEFAULT
from harness.predictors.custom import GuardedPredictor, predict_custom
from harness.searches.challenge.probe import Guess, Probe
from harness.searches.challenge.space import Place, Region, Space
from harness.simulation.outcome import UNSTABLE_STATUSES, Simulation, Status

GUIDE = "network"
_ROUNDS = 6
_FEWEST_PLACES_A_ROUND = 8
_MOST_TRIPS_A_PLACE = 8
_PARENTS, _PARENTS_A_TRIP = 4, 2
_FIRST_STEP, _LAST_STEP = 0.35, 0.08  # shares of a range
_CHANCE_OF_EDGE, _CHANCE_OF_FRESH_START, _CHANCE_OF_OTHER_TRIP = 0.35, 0.15, 0.25
_TRIES_A_PLACE = 20  # lists of values hold only so many places


@dataclass(frozen=True)
class Trial:
    place: Place
    trip: str
    predicted: Guess
    guide_hz: float
    status: Status = Status.NOT_SIMULATED
    detail: str = ""
    simulated_hz: float = math.nan

    @property
    def scenario(self) -> str:
        return f"{self.place.name}/{self.trip}"

    @property
    def is_simulated(self) -> bool:
        return self.status != Status.NOT_SIMULATED

    @property
    def error_hz(self) -> float:
        return self.predicted.nadir_hz - self.simulated_hz

    @property
    def promise_hz(self) -> float:
        """The error, or the guide's idea of it until the trip is simulated."""
        return self.error_hz if self.is_simulated else self.predicted.nadir_hz - self.guide_hz

    @property
    def hides_failure(self) -> bool:
        """The predictor gives a nadir where the grid does not come through the trip."""
        return self.status in UNSTABLE_STATUSES and math.isfinite(self.predicted.nadir_hz)


class Search:
    def __init__(
        self, campaign: Campaign, space: Space, predictor: str, custom: GuardedPredictor | None, seed: int
    ) -> None:
        self._campaign, self._space, self._predictor, self._custom = campaign, space, predictor, custom
        self._random = np.random.RandomState(seed % 2**32)
        self._visited: set[str] = set()
        self.trials: dict[str, Trial] = {}
        self.unusable: dict[str, str] = {}  # places with no grid to trip, and why

    def run(self, budget: int, engine: Engine) -> None:
        rounds = min(_ROUNDS, budget)
        for number, step in enumerate(np.geomspace(_FIRST_STEP, _LAST_STEP, rounds), 1):
            spent = sum(trial.is_simulated for trial in self.trials.values())
            allowance = budget * number // rounds - spent
            count = max(_FEWEST_PLACES_A_ROUND, math.ceil(budget / rounds))
            if number == 1:
                proposals = self._new(self._first_places(2 * count), 2 * count + len(self._space.regions))
            else:
                proposals = self._new(self._variations(step, count * _TRIES_A_PLACE), count)
            activity = f"Round {number} of {rounds}"
            self._predict(activity, [place for place, _ in proposals], engine)
            self._simulate(activity, self._to_confirm(proposals)[:allowance], engine)

    def _first_places(self, count: int) -> Iterator[tuple[Place | None, str]]:
        """The centre of each configuration, then corners and a Latin hypercube by turns."""
        regions, dimensions = self._space.regions, len(self._space.axes)
        for region in regions:
            yield self._space.place(region, np.full(dimensions, 0.5)), ""
        strata = np.array([self._random.permutation(count) for _ in range(dimensions)]).T
        for i, shares in enumerate((strata + self._random.random_sample(strata.shape)) / count):
            yield self._space.place(regions[i // 2 % len(regions)], shares if i % 2 else shares.round()), ""

    def _variations(self, step: float, count: int) -> Iterator[tuple[Place | None, str]]:
        """Each with the trip of the trial that it varies."""
        random, regions, dimensions = self._random, self._space.regions, len(self._space.axes)
        parents = self._parents()
        for _ in range(count):
            if not parents or random.random_sample() < _CHANCE_OF_FRESH_START:
                yield self._space.place(regions[random.randint(len(regions))], random.random_sample(dimensions)), ""
                continue
            parent = parents[min(random.randint(len(parents), size=2))]  # the better of two
            shares = np.array(parent.place.shares)
            for i in {random.randint(dimensions), random.randint(dimensions)}:
                is_edge = random.random_sample() < _CHANCE_OF_EDGE
                shares[i] = random.randint(2) if is_edge else np.clip(shares[i] + random.normal(0, step), 0, 1)
            trip = "" if random.random_sample() < _CHANCE_OF_OTHER_TRIP else parent.trip
            yield self._space.place(parent.place.region, shares), trip

    def _new(self, proposals: Iterator[tuple[Place | None, str]], most: int) -> list[tuple[Place, str]]:
        found: list[tuple[Place, str]] = []
        for place, trip in proposals:
            if place and place.name not in self._visited and len(found) < most:
                self._visited.add(place.name)
                found.append((place, trip))
        return found

    def _ranked(self) -> list[Trial]:
        known = [trial for trial in self.trials.values() if not math.isnan(trial.promise_hz)]
        return sorted(known, key=lambda trial: -trial.promise_hz)

    def _parents(self) -> list[Trial]:
        """Confirmed ones, and not all of one trip: another may overtake it elsewhere."""
        seen: Counter[tuple[str, str]] = Counter()
        parents = []
        for trial in self._ranked():
            key = (trial.place.region.configuration.name, trial.trip)
            if trial.is_simulated and seen[key] < _PARENTS_A_TRIP:
                seen[key] += 1
                parents.append(trial)
        return parents[:_PARENTS]

    def _trip_choices(self, region: Region) -> list[str]:
        """Of many trips, only those that have looked worst so far."""
        declared = region.declared
        if self._predictor == GUIDE or len(declared.trips({})) <= _MOST_TRIPS_A_PLACE:
            return declared.trip_choices
        trips = dict.fromkeys(trial.trip for trial in self._ranked() if trial.place.region is region)
        return list(trips)[:_MOST_TRIPS_A_PLACE] or declared.trip_choices

    def _predict(self, activity: str, places: list[Place], engine: Engine) -> None:
        case, spec = self._campaign.case, self._campaign.spec
        built_in = list(DEFAULT) if self._custom else sorted({GUIDE, self._predictor})
        choices = {place.name: self._trip_choices(place.region) for place in places}
        tasks = [
            keyed_task(
                "harness.searches.challenge.probe:probe", Probe, case, spec.solver, p.variant, choices[p.name], built_in
            )
            for p in places
        ]
        engine.complete(f"{activity}: predicting", tasks)
        for place, task in zip(places, tasks, strict=True):
            found = engine.result(task)
            state = found if isinstance(found, Failure) else found.description
            if isinstance(found, Failure) or not found.description.can_run(spec.grid.accept_flaws):
                self.unusable[place.name] = f"{state.status}: {state.detail}"
                continue
            for trip, guesses in found.guesses.items():
                if self._custom and (grid := found.description.grid):
                    answer = predict_custom(self._custom, *as_one_unit(grid, trip), engine.say, found.effective[trip])
                    predicted = Guess(answer.nadir_hz, answer.warning)
                else:
                    predicted = guesses[self._predictor]
                guide_hz = math.nan if self._predictor == GUIDE else guesses[GUIDE].nadir_hz
                trial = Trial(place, trip, predicted, guide_hz)
                self.trials[trial.scenario] = trial

    def _to_confirm(self, proposals: list[tuple[Place, str]]) -> list[Trial]:
        """Best first. Where the guide has no opinion, as of itself, one trip of each new place takes its turn."""
        waiting = [t for t in self.trials.values() if not t.is_simulated and math.isfinite(t.predicted.nadir_hz)]
        unguided = [trial for trial in waiting if math.isnan(trial.promise_hz)]
        blind = []
        for place, trip in proposals:
            if here := [trial for trial in unguided if trial.place is place]:
                deeper_of_two = min(
                    (here[i] for i in self._random.randint(len(here), size=2)), key=lambda t: t.predicted.nadir_hz
                )
                blind.append(next((trial for trial in here if trial.trip == trip), deeper_of_two))
        guided = sorted((t for t in waiting if not math.isnan(t.promise_hz)), key=lambda t: -t.promise_hz)
        ordered = [*guided[:1], *blind[:1], *guided[1:], *blind[1:], *unguided]
        return list({trial.scenario: trial for trial in ordered}.values())

    def _simulate(self, activity: str, trials: list[Trial], engine: Engine) -> None:
        case, settings = self._campaign.case, self._campaign.spec.solver
        trials = sorted(trials, key=lambda trial: trial.scenario)  # so that a worker loads each grid once
        tasks = [simulate_task(case, settings, trial.place.variant, trial.trip) for trial in trials]
        engine.complete(f"{activity}: simulating", tasks)
        for trial, task in zip(trials, tasks, strict=True):
            result = engine.result(task)
            nadir_hz = result.nadir()[0] if isinstance(result, Simulation) else math.nan
            self.trials[trial.scenario] = replace(
                trial, status=result.status, detail=result.detail, simulated_hz=nadir_hz
            )
