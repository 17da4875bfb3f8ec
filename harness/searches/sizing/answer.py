"""What a sizing finds."""

from dataclasses import dataclass
from math import nan

from harness.grid.case import Finding
from harness.security.limits import Limits


@dataclass(frozen=True)
class FfrType:
    unit: str
    setting: str  # of the campaign file's inverter
    parameter: str  # of the predictors' description


FFR_TYPES = {
    "step": FfrType("MW", "step_mw", "step_mw"),
    "droop": FfrType("MW/Hz", "droop_pu", "droop_mw_per_pu"),
    "inertia": FfrType("MW s", "inertia_s", "inertia_mws"),
}


@dataclass(frozen=True)
class SimulatedPoint:
    inertia_scale: float
    amount: float
    nadir_hz: float
    verdict: str


@dataclass(frozen=True)
class Sizing:
    ffr_type: str
    status: str  # ok, already-secure, unreachable or undecided
    reason: str = ""
    amount: float = nan
    tried_amount: float = nan
    largest_amount: float = nan
    worst_trip: str = ""
    predicted_nadir_hz: float = nan
    verified_nadir_hz: float = nan
    verified_rocof_hz_per_s: float = nan
    verified_bus_nadir_hz: float = nan
    verified_bus_rocof_hz_per_s: float = nan
    simulations: int = 0  # of the worst trip, to find the amount
    other_trips_simulated: int = 0
    largest_secure_loss_mw: float = nan
    declared_secure_loss_mw: float = nan
    boundary: tuple[tuple[float, float], ...] = ()  # inertia scale, amount
    points: tuple[SimulatedPoint, ...] = ()


@dataclass(frozen=True)
class CampaignSizing:
    sizings: list[tuple[str, Sizing]]  # with each configuration's name
    limits: Limits
    not_checked: list[str]
    findings: tuple[Finding, ...]
    caveat: str

    def has_any_answer(self) -> bool:
        return any(sizing.status != "undecided" for _, sizing in self.sizings)
