"""One type of FFR on one grid, as a single amount that can be turned up and down."""

from dataclasses import replace

from harness.execution.work import Workbench, workbench
from harness.grid.case import Case
from harness.grid.variant import Variant, carriers
from harness.predictors.interface import GROWING, Prediction
from harness.predictors.network import UNSTABLE
from harness.searches.sizing.answer import FFR_TYPES
from harness.security.limits import Evidence
from harness.sfr.parameters import GridParameters
from harness.simulation.outcome import Simulation, SolverSettings
from harness.simulation.trip import simulate_trip

_STIFFEST_DROOP_PU, _LARGEST_INERTIA_S = 0.005, 30.0


class Dial:
    """A step is shared among its inverters by headroom, and the other types by rating."""

    def __init__(self, case: Case, settings: SolverSettings, variant: Variant, ffr_type: str) -> None:
        self.case, self.settings, self.variant, self.ffr_type = case, settings, variant, ffr_type
        bench = workbench(case, variant)
        self.declared: GridParameters = bench.grid.parameters
        in_case = {unit.idx: unit.label for unit in bench.grid.inverters()}
        self.units = {
            i: self.declared.unit(in_case[f"FFR{i + 1}"])
            for i in carriers(variant.inverters, FFR_TYPES[ffr_type].setting)
        }
        rooms_mw = {i: max(unit.ffr.headroom_mw, 0.0) if unit.ffr else 0.0 for i, unit in self.units.items()}
        weights = rooms_mw if ffr_type == "step" else {i: unit.rating_mva for i, unit in self.units.items()}
        total = sum(weights.values())
        self.shares = {i: weight / (total or 1) for i, weight in weights.items()}
        self.headroom_mw = sum(rooms_mw.values())
        per_weight = {
            "step": 1,
            "droop": 1 / (_STIFFEST_DROOP_PU * case.nominal_hz),
            "inertia": _LARGEST_INERTIA_S,
        }
        self.largest = total * per_weight[ffr_type]
        self._predictions: dict[tuple[float, str], Prediction] = {}

    def _bench(self, amount: float, inertia_scale: float = 1.0) -> Workbench:
        inverters = list(self.variant.inverters)
        for i, unit in self.units.items():
            own = amount * self.shares[i]
            setting = {
                "step": own,
                "droop": unit.rating_mva / (own * self.case.nominal_hz) if own else None,
                "inertia": own / unit.rating_mva,
            }[self.ffr_type]
            inverters[i] = inverters[i].model_copy(update={FFR_TYPES[self.ffr_type].setting: setting})
        scale = self.variant.inertia_scale * inertia_scale
        return workbench(self.case, replace(self.variant, inverters=tuple(inverters), inertia_scale=scale))

    def predict(self, amount: float, trip: str) -> Prediction:
        if (amount, trip) not in self._predictions:
            self._predictions[amount, trip] = self._bench(amount).predict("network", trip, self.settings)
        return self._predictions[amount, trip]

    def predicted(self, amount: float, trip: str) -> Evidence:
        """For the search alone, a linear model that is unstable counts as a failure of the grid."""
        prediction = self.predict(amount, trip)
        is_unstable = UNSTABLE in prediction.warning or GROWING in prediction.warning
        return replace(Evidence.of_prediction(prediction), failure=prediction.warning if is_unstable else "")

    def simulate(self, amount: float, trip: str, inertia_scale: float = 1.0) -> Simulation:
        return simulate_trip(self._bench(amount, inertia_scale).grid, trip, self.settings)

    def parameters(self, amount: float, inertia_scale: float = 1.0) -> GridParameters:
        """The same change, made to the predictors' description without loading the grid."""
        scale = self.case.nominal_hz if self.ffr_type == "droop" else 1.0
        amounts = {unit.label: amount * self.shares[i] * scale for i, unit in self.units.items()}
        units = [
            replace(unit, ffr=replace(unit.ffr, **{FFR_TYPES[self.ffr_type].parameter: amounts[unit.label]}))
            if unit.label in amounts and unit.ffr
            else replace(unit, inertia_mws=unit.inertia_mws * inertia_scale)
            for unit in self.declared.units
        ]
        return replace(self.declared, units=tuple(units))
