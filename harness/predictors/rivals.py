"""``ramp``, ``damped-ramp``, ``multi-ramp`` and ``integrator``: the rival formulas, with parameters from the case.

One rule serves all. The real governors and inverters are driven along the formula's own course of frequency, and the
formula is given the response that has delivered the same energy by its own nadir.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq

from harness.errors import InputError
from harness.predictors.assumptions import uniform_frequency_warnings
from harness.predictors.driven_fleet import DrivenFleet
from harness.predictors.interface import Outlook, Prediction
from harness.predictors.rival_formulas import damped_ramp_nadir, integrator_nadir, multi_ramp_nadir, ramp_nadir
from harness.sfr.closed_form import Nadir
from harness.sfr.kernel import Floats
from harness.sfr.measures import why_out_of_range
from harness.sfr.parameters import GridParameters, Unit

_SHARES = np.linspace(0, 1, 81)  # of the time to the nadir
_TRIED_NADIRS_S = (0.01, 0.1, 0.4, 1.0, 2.0, 4.0, 8.0, 15.0, 30.0, 60.0, 120.0)
_NOTABLE_MISFIT = 0.2  # of the loss


@dataclass(frozen=True)
class _Trial:
    """A formula with the parameters that put its nadir at a chosen time."""

    formula: Callable[[], Nadir]
    time_s: Floats
    deviation_pu: Floats
    real_mw: Floats  # of the whole fleet
    surplus: float  # of the real response over the formula's; zero when the rule is met


Rule = Callable[[DrivenFleet, float, float, Floats], _Trial]  # of the loss in MW, the nominal frequency and the times


def _by_energy(
    fleet: DrivenFleet, loss_mw: float, formula: Callable[[], Nadir], time_s: Floats, deviation_pu: Floats
) -> _Trial:
    real_mw = fleet.powers_mw(time_s, deviation_pu).sum(axis=0)
    assumed_mws = loss_mw * time_s[-1] + 2 * fleet.inertia_mws * deviation_pu[-1]
    return _Trial(formula, time_s, deviation_pu, real_mw, float(np.trapezoid(real_mw, time_s) - assumed_mws))


def _parabola_pu(fleet: DrivenFleet, loss_mw: float, time_s: Floats) -> Floats:
    return -loss_mw * time_s * (1 - _SHARES / 2) / (2 * fleet.inertia_mws)


def _ramp(fleet: DrivenFleet, loss_mw: float, nominal_hz: float, time_s: Floats, *, netted_mw: float = 0) -> _Trial:
    net_mw = loss_mw - netted_mw
    formula = partial(
        ramp_nadir,
        loss_mw=net_mw,
        inertia_mws=fleet.inertia_mws,
        ramp_mw_per_s=net_mw / time_s[-1],
        nominal_hz=nominal_hz,
    )
    return _by_energy(fleet, loss_mw, formula, time_s, _parabola_pu(fleet, net_mw, time_s))


def _damped_ramp(
    fleet: DrivenFleet, loss_mw: float, nominal_hz: float, time_s: Floats, *, netted_mw: float = 0
) -> _Trial:
    net_mw, mass = loss_mw - netted_mw, 2 * fleet.inertia_mws
    # A droop that a cap or a deadband cuts short is no damping, and goes into the ramp.
    deepest_pu = net_mw * time_s[-1] / (2 * mass)
    droops = (
        f.droop_mw_per_pu
        for f in fleet.responses
        if not f.deadband_pu and f.droop_mw_per_pu * deepest_pu + f.step_mw < f.headroom_mw
    )
    damping = max(fleet.damping_mw_per_pu + sum(droops), 0.0)
    if damping * time_s[-1] < 1e-4 * mass:
        ramp_mw_per_s, deviation_pu = net_mw / time_s[-1], _parabola_pu(fleet, net_mw, time_s)
    else:
        ramp_mw_per_s = damping * net_mw / mass / math.expm1(min(damping * time_s[-1] / mass, 200))
        settling_mw = (net_mw + mass * ramp_mw_per_s / damping) * np.expm1(-damping * time_s / mass)
        deviation_pu = (settling_mw + ramp_mw_per_s * time_s) / damping
    formula = partial(
        damped_ramp_nadir,
        loss_mw=net_mw,
        inertia_mws=fleet.inertia_mws,
        reserve_mw=net_mw,
        delivery_s=net_mw / ramp_mw_per_s,
        damping_mw_per_hz=damping / nominal_hz,
        nominal_hz=nominal_hz,
    )
    return _by_energy(fleet, loss_mw, formula, time_s, deviation_pu)


def _integrator(
    fleet: DrivenFleet, loss_mw: float, nominal_hz: float, time_s: Floats, *, netted_mw: float = 0
) -> _Trial:
    net_mw, rad_per_s, base_mva = loss_mw - netted_mw, math.pi / 2 / time_s[-1], fleet.base_mva or 1.0
    formula = partial(
        integrator_nadir,
        loss_pu=net_mw / base_mva,
        inertia_s=fleet.inertia_mws / base_mva,
        integral_gain_per_s=2 * fleet.inertia_mws * rad_per_s**2 / base_mva,
        nominal_hz=nominal_hz,
    )
    deviation_pu = -net_mw / (2 * fleet.inertia_mws * rad_per_s) * np.sin(rad_per_s * time_s)
    return _by_energy(fleet, loss_mw, formula, time_s, deviation_pu)


def _multi_ramp(fleet: DrivenFleet, loss_mw: float, nominal_hz: float, time_s: Floats) -> _Trial:
    """A unit whose ramp would pass its reserve is a service that has finished. The rest add up to one that has not."""
    end_s, deviation_pu = time_s[-1], _parabola_pu(fleet, loss_mw, time_s)
    for _ in range(3):  # the services shape the course, which shapes the services
        powers_mw = fleet.powers_mw(time_s, deviation_pu)
        energies_mws = np.asarray(np.trapezoid(powers_mw, time_s))
        is_finished = (2 * energies_mws > fleet.reserves_mw * end_s) & (fleet.reserves_mw > 0)
        reserves_mw = np.maximum(fleet.reserves_mw, energies_mws / end_s)[is_finished]
        if not is_finished.any():
            deliveries_s = np.zeros(0)
            break
        deliveries_s = np.maximum(2 * (end_s - energies_mws[is_finished] / reserves_mw), 1e-9)
        finished_mw = reserves_mw @ np.minimum(time_s / deliveries_s[:, None], 1)
        imbalance_mw = np.minimum(finished_mw + max(loss_mw - finished_mw[-1], 0) * _SHARES - loss_mw, 0)
        deviation_pu = cumulative_trapezoid(imbalance_mw, time_s, initial=0) / (2 * fleet.inertia_mws)
    formula = partial(
        multi_ramp_nadir,
        loss_mw=loss_mw,
        inertia_mws=fleet.inertia_mws,
        reserves_mw=[*reserves_mw, 2 * max(loss_mw - reserves_mw.sum(), 0)],
        deliveries_s=[*deliveries_s, 2 * end_s],
        nominal_hz=nominal_hz,
    )
    surplus_mw = reserves_mw.sum() + 2 * energies_mws[~is_finished].sum() / end_s - loss_mw
    return _Trial(formula, time_s, deviation_pu, powers_mw.sum(axis=0), float(surplus_mw))


def _settled(rule: Rule, fleet: DrivenFleet, loss_mw: float, nominal_hz: float) -> _Trial | None:
    """The earliest nadir that meets the rule."""

    def trial(nadir_s: float) -> _Trial:
        return rule(fleet, loss_mw, nominal_hz, nadir_s * _SHARES)

    early_s = 0.0
    for late_s in _TRIED_NADIRS_S:
        if (late := trial(late_s)).surplus >= 0:
            return trial(brentq(lambda t: trial(t).surplus, early_s, late_s, rtol=1e-6)) if early_s else late
        early_s = late_s
    return None


_RULES: dict[str, Callable[..., _Trial]] = {
    "ramp": _ramp,
    "damped-ramp": _damped_ramp,
    "multi-ramp": _multi_ramp,
    "integrator": _integrator,
}


def predict_rival(name: str, grid: GridParameters, trip: Unit, outlook: Outlook) -> Prediction:
    started = time.perf_counter()
    fleet, loss_mw, nominal_hz = DrivenFleet(grid, trip), trip.power_mw, grid.nominal_hz
    if loss_mw <= 0:
        return Prediction(nominal_hz, 0.0, "no generation is lost", prediction_wall_s=0.0)
    rules: list[Rule] = [_RULES[name]]
    step_mw = sum(min(ffr.step_mw, ffr.headroom_mw) for ffr in fleet.responses if not ffr.trigger_pu)
    if name != "multi-ramp" and 0 < step_mw < loss_mw:
        rules.append(partial(_RULES[name], netted_mw=step_mw))
    trials = [trial for rule in rules if (trial := _settled(rule, fleet, loss_mw, nominal_hz))]
    if len(trials) < len(rules):
        raise InputError(f"the response does not arrest the fall within {_TRIED_NADIRS_S[-1]:g} s")
    # Each reading's dip is the real deficit of energy at some time, and the nadir is where that is largest.
    trial = min(trials, key=lambda trial: trial.deviation_pu[-1])
    prepared = time.perf_counter()
    nadir = trial.formula()
    solved = time.perf_counter()
    doubts = _doubts(fleet, trial, loss_mw, nominal_hz)
    window_s = outlook.rocof_window_s
    fall_pu = np.interp(window_s, trial.time_s, trial.deviation_pu)
    warnings = [*uniform_frequency_warnings(grid, trip), *doubts, *_misfit(trial, loss_mw)]
    return Prediction(
        nadir.frequency_hz,
        nadir.time_s,
        "; ".join(warnings),
        float(nominal_hz * fall_pu / window_s),
        is_conclusive=not doubts,
        preparation_wall_s=prepared - started,
        prediction_wall_s=solved - prepared,
    )


def _doubts(fleet: DrivenFleet, trial: _Trial, loss_mw: float, nominal_hz: float) -> list[str]:
    """Why frequency may go lower after the formula's nadir."""
    fall_pu = -trial.deviation_pu[-1]
    doubts = [why_out_of_range(nominal_hz * (1 - fall_pu), nominal_hz)]
    if any(ffr.step_mw and ffr.hold_s < math.inf and fall_pu >= ffr.trigger_pu for ffr in fleet.responses):
        doubts.append("a step's release is not followed")
    if fleet.reserves_mw[:-1].clip(0).sum() + fleet.damping_mw_per_pu * fall_pu < loss_mw:
        doubts.append("the reserve does not cover the loss")
    return list(filter(None, doubts))


def _misfit(trial: _Trial, loss_mw: float) -> list[str]:
    """At a true nadir the real response equals the loss."""
    share = trial.real_mw[-1] / loss_mw
    text = f"the real response is {100 * share:.0f} % of the loss at this nadir"
    return [text] if abs(share - 1) > _NOTABLE_MISFIT else []
