"""Every correction to ANDES 2.0.0's models. docs/corrections.md gives the evidence.

Each class takes the place of ANDES's class of the same name, in our own systems only.
"""

from typing import Any

from andes.core import Algeb, ConstService, ExtAlgeb, NumParam, State
from andes.core.block import DeadBand1, Lag
from andes.core.discrete import AntiWindup, HardLimiter
from andes.models import exciter, governor, pss, renewable, synchronous
from andes.models.governor.hygov import HYGOVDBData
from andes.models.governor.tgbase import TGBase

# What the audit says of a case that uses the model.
NOTES = {
    "IEEEG1": "valve rates are taken on the machine's base",
    "TG2": "it responds to speed, with its deadband off as is ANDES's default",
    "IEESGO": "the gain K1 is taken on the machine's base",
    "HYGOV": "regulator, gate rate limit and water column follow the standard model, on the machine's base",
    "HYGOVDB": "regulator, gate rate limit and water column follow the standard model, on the machine's base",
    "HYGOV4": "gate and water column are taken on the machine's base",
    "ESDC1A": "the regulator's limits are reconnected, so that it initialises",
    "IEEEST": "the filter keeps its numerator when A3 and A4 are zero",
    "REECA1": "closed-loop reactive control starts from rest",
    "REECB1": "closed-loop reactive control starts from rest",
    "REPCA1": "with no monitored branch it measures the unit's own output",
}


def _on_machine_base(model: Any, *names: str) -> None:
    for name in names:
        getattr(model, name).property["power"] = True


def _keep_on_turbine_base(model: Any) -> None:
    """A water column is not linear, so only its output may be converted to the system base."""
    for parameter in model.num_params.values():
        parameter.property.update(power=False, ipower=False)
    model.base = ConstService(v_str="Sn / sys_mva")


def _require_nonzero(model: Any, *names: str) -> None:
    """These are divisors. ANDES then puts in its default, which the audit reports."""
    for name in names:
        getattr(model, name).property["non_zero"] = True


def _offer_psse_swing_equation(model: Any) -> None:
    """ANDES takes the turbine's power as its torque. With ``by_speed`` = 1 it is divided by speed, as in PSS/E."""
    model.by_speed = NumParam(default=0.0)
    model.omega.e_str = "ue * ((tm - D * (omega - 1)) / (1 + by_speed * (omega - 1)) - te)"


class GENCLS(synchronous.GENCLS):
    def __init__(self, system: Any, config: Any) -> None:
        super().__init__(system, config)
        _offer_psse_swing_equation(self)


class GENROU(synchronous.GENROU):
    def __init__(self, system: Any, config: Any) -> None:
        super().__init__(system, config)
        _offer_psse_swing_equation(self)


class IEEEST(pss.IEEEST):
    """ANDES pairs the filter's numerator with (A3, A4), and loses it where those are zero."""

    def add(self, **row: Any) -> None:
        a1, a2, a3, a4 = (row.get(name, getattr(self, name).default) for name in ("A1", "A2", "A3", "A4"))
        if not a4 and (a1 or a2 or a3):
            if a2 or not a3:  # the two denominators commute
                a1, a2, a3, a4 = a3, a4, a1, a2
            a4 = a4 or 1e-3 * a3  # the block needs a second-order term; this adds a lag of a millisecond
        super().add(**row | {"A1": a1, "A2": a2, "A3": a3, "A4": a4})


class IEEEG1(governor.IEEEG1):
    def __init__(self, system: Any, config: Any) -> None:
        super().__init__(system, config)
        _on_machine_base(self, "UO", "UC")
        _require_nonzero(self, "T3")
        # A deadband, zero by default, lets the model stand in for WSIEG1.
        self.dbL = NumParam(default=0.0)
        self.dbU = NumParam(default=0.0)
        self.slip = Algeb(v_str="0", e_str="omega - wref - slip")
        self.band = HardLimiter(u=self.slip, lower=self.dbL, upper=self.dbU, allow_adjust=False)
        self.wd.e_str = "ue * (slip * band_zi + dbU * band_zu + dbL * band_zl - slip) - wd"


class TG2(governor.TG2):
    """ANDES's disabled deadband counts every speed as inside it, so the governor never moves."""

    def __init__(self, system: Any, config: Any) -> None:
        super().__init__(system, config)
        self.w_dm.e_str = "w_d - w_dm"


class IEESGO(governor.IEESGO):
    def __init__(self, system: Any, config: Any) -> None:
        super().__init__(system, config)
        _on_machine_base(self, "K1")


class HYGOV(HYGOVDBData, TGBase):
    """ANDES's version omits the integral time, and its rate limit drives the gate shut."""

    def __init__(self, system: Any, config: Any) -> None:
        HYGOVDBData.__init__(self)
        TGBase.__init__(self, system, config)
        _keep_on_turbine_base(self)
        _require_nonzero(self, "r", "Tr", "Tf", "Tw", "At")
        self.q0 = ConstService(v_str="tm0 / base / At + qNL")
        self.closing = ConstService(v_str="-VELM")
        self.wd = Algeb(v_str="0", e_str="ue * (omega - wref) - wd")
        self.DB = DeadBand1(u=self.wd, center=0.0, lower=self.dbL, upper=self.dbU)
        self.pd = Algeb(v_str="0", e_str="ue * (paux - DB_y - R * (demand - q0)) - pd")
        self.error = Lag(u=self.pd, K=1, T=self.Tf)
        # The regulator in velocity form, so that VELM limits the whole movement of the gate.
        self.velocity = Algeb(v_str="0", e_str="((pd - error_y) / Tf + error_y / Tr) / r - velocity")
        self.rate = HardLimiter(u=self.velocity, lower=self.closing, upper=self.VELM, allow_adjust=False)
        self.demand = State(v_str="q0", e_str="velocity * rate_zi + VELM * (rate_zu - rate_zl)")
        self.travel = AntiWindup(u=self.demand, lower=self.GMIN, upper=self.GMAX)
        self.demand.discrete = self.travel
        self.gate = Lag(u=self.demand, K=1, T=self.Tg)
        self.flow = State(v_str="q0", e_str="1 - head", t_const=self.Tw)
        self.head = Algeb(v_str="1", e_str="flow ** 2 / gate_y ** 2 - head")
        self.pout.e_str = "ue * base * (At * head * (flow - qNL) - Dt * wd * gate_y) - pout"


class HYGOVDB(HYGOV):
    """The same model; ANDES tells them apart only by the deadband."""


class HYGOV4(governor.HYGOV4):
    def __init__(self, system: Any, config: Any) -> None:
        super().__init__(system, config)
        _keep_on_turbine_base(self)
        _require_nonzero(self, "Tg", "Tr", "Tw", "At", "Hdam")
        self.q0.v_str = "tm0 * sys_mva / Sn / (At * Hdam) + qNL"
        self.pout.e_str = "ue * base * (At * trhead * (q_y - qNL) - Dturb * wd * GATE_y) - pout"


class ESDC1A(exciter.ESDC2A):
    """ESDC2A with limits that do not follow the terminal voltage."""

    def __init__(self, system: Any, config: Any) -> None:
        super().__init__(system, config)
        self.LA_lim.upper, self.LA_lim.lower = self.VRMAXc, self.VRMIN


def _start_reactive_control_at_rest(model: Any, voltage_reference: str) -> None:
    """As in the WECC diagram: Q error, PI, voltage reference, minus measured voltage, PI, current."""
    holds_voltage = "SWQ_s1 * SWV_s0"
    model.qref0.v_str = f"-({holds_voltage} * (v - {voltage_reference}) + (1 - {holds_voltage}) * q0)"
    for name in ("PIQ_xi", "PIQ_ys", "PIQ_y"):
        getattr(model, name).v_str = "v"
    wanted = f"SWV_s1 * PIQ_y + SWV_s0 * ({voltage_reference} + PFsel)"
    model.Vsel_x.v_str, model.Vsel_x.e_str = "v", f"SWQ_s1 * ({wanted}) + SWQ_s0 * v - Vsel_x"
    error = "SWQ_s1 * (Vsel_y - s0_y)"
    model.PIV_ys.v_str = model.PIV_xi.v_str
    model.PIV_xi.e_str = f"(1 - Volt_dip) * Kvi * ({error} - kvs * (PIV_ys - PIV_y))"
    model.PIV_ys.e_str = f"(1 - Volt_dip) * (Kvp * {error} + PIV_xi - PIV_ys)"


class REECA1(renewable.REECA1):
    def __init__(self, system: Any, config: Any) -> None:
        super().__init__(system, config)
        _start_reactive_control_at_rest(self, "Vref1")


class REECB1(renewable.REECB1):
    def __init__(self, system: Any, config: Any) -> None:
        super().__init__(system, config)
        _start_reactive_control_at_rest(self, "0")


class REPCA1(renewable.REPCA1):
    """Without a branch ANDES measures zero power, so droop integrates without end."""

    def __init__(self, system: Any, config: Any) -> None:
        super().__init__(system, config)
        self.Pe = ExtAlgeb(model="RenGen", src="Pe", indexer=self.reg)
        self.Qe = ExtAlgeb(model="RenGen", src="Qe", indexer=self.reg)
        # Despite its name, ANDES's _no_line is 1 where there is a branch.
        self.Pline.v_str = f"_no_line * {self.Pline.v_str} + (1 - _no_line) * Pe"
        self.Qline.v_str = f"_no_line * {self.Qline.v_str} + (1 - _no_line) * Qe"


_MODELS = (GENCLS, GENROU, IEEEST, IEEEG1, TG2, IEESGO, HYGOV, HYGOVDB, HYGOV4, ESDC1A, REECA1, REECB1, REPCA1)
CORRECTED = {model.__name__: model for model in _MODELS}
