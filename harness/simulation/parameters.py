"""Read the predictors' description of a grid off an initialised ANDES system."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from harness.grid.case import GOVERNORS, PARENTS, STATIC_GENERATORS, Case
from harness.grid.units import CaseUnit
from harness.grid.variant import NEVER_S
from harness.sfr.parameters import Ffr, Governor, GridParameters, HydroGovernor, ThermalGovernor, Unit


class _Device:
    """One row of an ANDES model. Values are on the system base, after any limit was moved."""

    def __init__(self, model: Any, position: int) -> None:
        self.model, self.position, self.kind = model, position, model.class_name
        self.mva = float(model.system.config.mva)

    def __getattr__(self, name: str) -> float:
        return float(self.link(name))

    def link(self, name: str) -> Any:
        return getattr(self.model, name).v[self.position]

    def optional(self, name: str) -> float:
        return getattr(self, name) if name in vars(self.model) else 0.0

    def room_mw(self, lower: str, upper: str, power_pu: float) -> dict[str, Any]:
        return {
            "headroom_mw": max(getattr(self, upper) - power_pu, 0.0) * self.mva,
            "footroom_mw": max(power_pu - getattr(self, lower), 0.0) * self.mva,
        }

    def speed_band(self) -> dict[str, Any]:
        return {"deadband_under_pu": 0.0 - self.optional("dbL"), "deadband_over_pu": self.optional("dbU")}


def _devices(system: Any, models: Sequence[str]) -> list[_Device]:
    present = [system.models[name] for name in models if name in system.models]
    return [_Device(model, position) for model in present for position in range(model.n)]


def _tgov1(d: _Device) -> Governor:
    direct_share = d.T2 / d.T3 if d.T3 else 0.0
    return ThermalGovernor(
        d.kind,
        d.mva / d.R,
        servo_s=d.T1,
        direct_share=direct_share,
        stage_s=(d.T3, 0, 0, 0),
        stage_shares=(1 - direct_share, 0, 0, 0),
        damping_mw_per_pu=d.Dt * d.mva,
        **d.room_mw("VMIN", "VMAX", d.tm0),
        **d.speed_band(),
    )


def _tg2(d: _Device) -> Governor:
    return ThermalGovernor(d.kind, d.mva / d.R, lead_s=d.T1, lag_s=d.T2, **d.room_mw("pmin", "pmax", d.tm0))


def _ieeeg1(d: _Device) -> ThermalGovernor:
    return ThermalGovernor(
        d.kind,
        d.K * d.mva,
        lead_s=d.T2,
        lag_s=d.T1,
        servo_s=d.T3,
        opening_mw_per_s=d.UO * d.mva,
        closing_mw_per_s=-d.UC * d.mva,
        stage_s=(d.T4, d.T5, d.T6, d.T7),
        stage_shares=(d.K1n, d.K3n, d.K5n, d.K7n),
        **d.room_mw("PMIN", "PMAX", d.tm012),
        **d.speed_band(),
    )


def _ieesgo(d: _Device) -> Governor:
    return ThermalGovernor(
        d.kind,
        d.K1 * d.mva,
        filter_s=d.T1,
        lead_s=d.T2,
        lag_s=d.T3,
        stage_s=(d.T4, d.T5, d.T6, 0),
        stage_shares=(1 - d.K2, d.K2 * (1 - d.K3), d.K2 * d.K3, 0),
        **d.room_mw("PMIN", "PMAX", d.tm0),
    )


def _gast(d: _Device) -> Governor:
    return ThermalGovernor(
        d.kind,
        d.mva / d.R,
        servo_s=d.T1,
        stage_s=(d.T2, d.T3, 0, 0),
        load_limit_mw=(1 + d.KT) * (d.AT - d.tm0) * d.mva,
        load_limit_gain=d.KT,
        damping_mw_per_pu=d.Dt * d.mva,
        **d.room_mw("VMIN", "VMAX", d.tm0),
    )


def _hygov(d: _Device) -> Governor:
    return HydroGovernor(
        d.kind,
        "hydro",
        turbine_mw=d.At * d.Sn,
        permanent_droop_pu=max(d.R, 1e-6),
        temporary_droop_pu=d.r,
        reset_s=d.Tr,
        filter_s=d.Tf,
        servo_s=d.Tg,
        water_s=d.Tw,
        gate_pu=d.q0,
        no_load_flow_pu=d.qNL,
        gate_max_pu=d.GMAX,
        gate_min_pu=d.GMIN,
        opening_pu_per_s=d.VELM,
        closing_pu_per_s=d.VELM,
        damping_mw_per_pu=d.Dt * d.Sn,
        **d.speed_band(),
    )


def _hygov4(d: _Device) -> Governor:
    return HydroGovernor(
        d.kind,
        "dashpot",
        turbine_mw=d.At * d.Sn,
        permanent_droop_pu=max(d.Rperm, 1e-6),
        temporary_droop_pu=d.Rtemp,
        reset_s=d.Tr,
        filter_s=d.Tp,
        servo_s=d.Tg,
        water_s=d.Tw,
        gate_pu=d.q0 / math.sqrt(d.Hdam),
        no_load_flow_pu=d.qNL,
        head_pu=d.Hdam,
        gate_max_pu=d.PMAX,
        gate_min_pu=d.PMIN,
        opening_pu_per_s=d.UO,
        closing_pu_per_s=-d.UC,
        damping_mw_per_pu=d.Dturb * d.Sn,
    )


_GOVERNOR_READERS: dict[str, Callable[[_Device], Governor]] = {
    **dict.fromkeys(("TGOV1", "TGOV1DB", "TGOV1N", "TGOV1NDB"), _tgov1),
    **dict.fromkeys(("HYGOV", "HYGOVDB"), _hygov),
    "TG2": _tg2,
    "IEEEG1": _ieeeg1,
    "IEESGO": _ieesgo,
    "GAST": _gast,
    "HYGOV4": _hygov4,
}


def _machine_governors(system: Any) -> dict[Any, Governor]:
    governors = {}
    for d in _devices(system, GOVERNORS):
        governors[d.link("syn")] = _GOVERNOR_READERS[d.kind](d)
        if d.kind == "IEEEG1" and d.link("syn2") is not None:  # the low-pressure shaft of a cross-compound set
            governors[d.link("syn2")] = replace(_ieeeg1(d), stage_shares=(d.K2n, d.K4n, d.K6n, d.K8n))
    return governors


def _plant_droops(system: Any) -> dict[Any, Governor]:
    """REPCA1's droop acts through a PI loop on power, which is a lead-lag like a governor's."""
    controls = {d.link("idx"): d for d in _devices(system, PARENTS["ree"])}
    droops: dict[Any, Governor] = {}
    for d in _devices(system, ["REPCA1"]):
        if not (d.Fflag and d.Dup > 0 and d.Kpg + d.Kig > 0):
            continue
        control = controls[d.link("ree")]
        feedback, integral = max(d.PLflag, 1e-4), max(d.Kig, 1e-6)  # tiny values stand for none
        room = control.room_mw("PMIN", "PMAX", control.p0)
        room["headroom_mw"] = min(room["headroom_mw"], d.Pmax * d.mva)
        settled = 1 / feedback if d.Kig else d.Kpg / (1 + feedback * d.Kpg)
        droops[d.link("reg")] = ThermalGovernor(
            d.kind,
            d.Dup * d.mva * settled,
            deadband_under_pu=d.fdbd2,
            deadband_over_pu=-d.fdbd1,
            lead_s=d.Kpg / integral * bool(d.Kig),
            lag_s=(1 / feedback + d.Kpg) / integral * bool(d.Kig),
            filter_s=0.12,  # ANDES's frequency measurement
            stage_s=((d.Tg + control.Tpord) / (1 + feedback * d.Kpg), 0, 0, 0),
            **room,
        )
    return droops


def _ffr_inverter(d: _Device) -> Ffr:
    return Ffr(
        step_mw=d.Pstep * d.mva,
        step_start_s=d.Tstart,
        step_full_s=d.Tfull,
        trigger_pu=d.trigger,
        hold_s=d.Thold if d.Thold < NEVER_S else math.inf,
        release_s=d.Trelease,
        droop_mw_per_pu=d.Kdroop * d.mva,
        deadband_pu=d.deadband,
        inertia_mws=d.M / 2 * d.mva,
        headroom_mw=min(d.headroom, d.Imax * d.v0 - d.p0) * d.mva,
        footroom_mw=-d.footroom * d.mva,
        angle_filter_s=d.Tf,
        frequency_filter_s=d.Tw,
        rocof_filter_s=d.Tr,
        current_lag_s=d.Tg,
    )


def _fast_responses(system: Any) -> dict[Any, Ffr]:
    responses = {d.link("idx"): _ffr_inverter(d) for d in _devices(system, ["FfrInverter"])}
    for d in _devices(system, ["REGCV1", "REGCV2"]):
        responses[d.link("idx")] = Ffr(droop_mw_per_pu=(d.kw + d.D) * d.mva, inertia_mws=d.M / 2 * d.mva)
    for d in _devices(system, ["REGF1", "REGF2", "REGF3"]):
        # The power limiter's integrator also sees the lag of its input, which softens the droop.
        droop_pu = d.wdrp * (1 + d.KIplim * d.Tpm)
        responses[d.link("idx")] = Ffr(droop_mw_per_pu=d.mva / droop_pu, **d.room_mw("Pmin", "Pmax", d.Pref))
    meters = {d.link("idx"): d for d in _devices(system, ["BusROCOF"])}
    for d in _devices(system, ["REECA1E", "REECA1G"]):
        meter = meters.get(d.link("busrocof")) if d.kind == "REECA1E" else None
        responses[d.link("reg")] = Ffr(
            droop_mw_per_pu=d.Kf * d.mva,
            inertia_mws=d.optional("Kdf") / 2 * d.mva,
            angle_filter_s=meter.Tf if meter else 0.0,
            frequency_filter_s=meter.Tw if meter else 0.0,
            rocof_filter_s=meter.Tr if meter else 0.0,
            current_lag_s=d.Tpord + d.model.config.tpfilt,
            **d.room_mw("PMIN", "PMAX", d.p0),
        )
    return responses


def grid_parameters(system: Any, case: Case, case_units: Sequence[CaseUnit]) -> GridParameters:
    governors, droops, responses = _machine_governors(system), _plant_droops(system), _fast_responses(system)
    units = []
    for unit in case_units:
        model = system.models[unit.model]
        d = _Device(model, model.idx2uid(unit.idx))
        if unit.is_machine:
            details: dict[str, Any] = {"inertia_mws": d.M / 2 * d.mva, "governor": governors.get(unit.idx)}
            # Dividing power by speed raises the torque as frequency falls, which acts as damping.
            details["damping_mw_per_pu"] = (d.D + d.optional("by_speed") * d.tm0) * d.mva
        elif model.group == "RenGen":
            details = {"governor": droops.get(unit.idx), "ffr": responses.get(unit.idx)}
        else:
            details = {}
        power_pu = d.p if unit.model in STATIC_GENERATORS else d.pref0 if model.group == "DG" else d.Pe
        units.append(Unit(unit.label, unit.bus, unit.is_machine, unit.rating_mva, power_pu * d.mva, **details))

    # Dynamic loads have switched their static ones off by now.
    impedance, current, _ = case.load_model.active
    loads = [(d.Ppf * d.ue, 2 * impedance + current, 0.0) for d in _devices(system, ["PQ"])]
    loads += [(d.p0 * d.kp / 100 * d.ue, d.ap, d.bp) for d in _devices(system, ["FLoad"])]
    loads += [(d.p0 * d.ue, (2 * d.kpz + d.kpi) / 100, 0.0) for d in _devices(system, ["ZIP"])]
    load_pu = sum(power for power, _, _ in loads)
    return GridParameters(
        nominal_hz=float(case.nominal_hz),
        units=tuple(units),
        load_mw=load_pu * case.base_mva,
        load_voltage_exponent=sum(power * exponent for power, exponent, _ in loads) / (load_pu or 1),
        load_damping_mw_per_pu=sum(power * damping for power, _, damping in loads) * case.base_mva,
    )
