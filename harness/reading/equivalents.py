"""How each dyr model becomes one that ANDES can simulate, from the record's own parameters."""

from collections.abc import Callable
from dataclasses import dataclass, field

from harness.grid.case import Row

Values = dict[str, float]


@dataclass(frozen=True)
class Context:
    base_mva: float
    rating_mva: float
    power_mw: float
    nominal_hz: float
    inertia_s: float


@dataclass(frozen=True)
class Equivalent:
    model: str
    values: Values  # by the names of ANDES's dyr layout
    extra: Row = field(default_factory=dict)  # parameters that the layout has no place for
    note: str = ""  # for the audit, where this is an approximation


_IEEEG1 = "BUS2 ID2 K T1 T2 T3 UO UC PMAX PMIN T4 K1 K2 T5 K3 K4 T6 K5 K6 T7 K7 K8"
_DC_EXCITER = "TR KA TA TB TC VRMAX VRMIN KE TE KF TF1 Switch E1 SE1 E2 SE2"
_ROUND_ROTOR = "Td10 Td20 Tq10 Tq20 H D Xd Xq Xd1 Xq1 Xd2"
_SALIENT = "Td10 Td20 Tq20 H D Xd Xq Xd1 Xd2 Xl S10 S12"

# PSS/E's order of values, where ANDES has no layout or a wrong one.
LAYOUTS = {
    name: layout.split()
    for name, layout in {
        "ESST1A": "UEL VOS TR VIMAX VIMIN TC TB TC1 TB1 KA TA VAMAX VAMIN VRMAX VRMIN KC KF TF KLR ILR",
        "ESAC1A": "TR TB TC KA TA VAMAX VAMIN TE KF TF KC KD KE E1 SE1 E2 SE2 VRMAX VRMIN",
        "AC8B": "TR kP kI kD Td VPMAX VPMIN KA TA VRMAX VRMIN KC KD KE TE VFEMAX VEMIN E1 SE1 E2 SE2",
        "WSIEG1": _IEEEG1 + " db1 err db2 GV1 PGV1 GV2 PGV2 GV3 PGV3 GV4 PGV4 GV5 PGV5 IBLOCK",
        "EXDC1": _DC_EXCITER,
        "IEEET2": "TR KA TA VRMAX VRMIN KE TE KF TF1 TF2 E1 SE1 E2 SE2",
        "GENROE": _ROUND_ROTOR + " Xl S10 S12",
        "GENTPJ1": _ROUND_ROTOR + " Xq2 Xl S10 S12 Kis",
        "GENSAE": _SALIENT,
    }.items()
}
# Other names for the same record.
ALIASES = {
    **{"REGCAU1": "REGCA1", "REECAU1": "REECA1", "REECBU1": "REECB1", "GENTPJU1": "GENTPJ1"},
    **dict.fromkeys(("REPCAU1", "REPCTA1", "REPCTAU1"), "REPCA1"),
}


def _salient(v: Values, _: Context) -> Equivalent:
    values = v | {"Xq1": v["Xq"], "Tq10": v["Td10"]}
    return Equivalent("GENROU", values, note="a round rotor with no transient q-axis winding")


def _ieeeg1(v: Values, _: Context) -> Equivalent:
    """ANDES scales the turbine fractions to sum to one; PSS/E does not, so the valve is scaled to match."""
    if not v["BUS2"]:
        v = v | dict.fromkeys(("K2", "K4", "K6", "K8"), 0.0)  # PSS/E ignores them too
    total = sum(v[f"K{i}"] for i in range(1, 9))
    return Equivalent("IEEEG1", v | {name: v[name] * total for name in ("K", "UO", "UC", "PMAX", "PMIN")})


def _wsieg1(v: Values, c: Context) -> Equivalent:
    blocked = {"PMIN": v["IBLOCK"] in (1, 3), "PMAX": v["IBLOCK"] in (2, 3)}
    values = _ieeeg1(v, c).values
    values |= {name: c.power_mw / c.rating_mva for name, is_on in blocked.items() if is_on and not v[name]}
    # Files give the deadband in hertz or per unit; 0.005 would be tiny in one and huge in the other.
    band_pu = abs(v["db1"]) / (c.nominal_hz if abs(v["db1"]) > 0.005 else 1)
    note = "the same loop and deadband, without hysteresis, backlash or valve curve"
    return Equivalent("IEEEG1", values, {"dbL": -band_pu, "dbU": band_pu}, note)


def _ggov1(v: Values, c: Context) -> Equivalent:
    """The PI loop closed through its droop is a lead-lag; its faster lags are matched in their sum."""
    turbine_mw = v["Trate"] or c.rating_mva
    kp, ki = v["Kturb"] * v["Kpgov"], v["Kturb"] * v["KIgov"]
    on_power = v["Rselect"] == 1
    droop = max(v["R"] / (1 if on_power else v["Kturb"]) * bool(v["Rselect"]), 1e-4)  # isochronous: nearly none
    turbine_s = v["Tb"] - v["Tc"] + v["Teng"]
    loop_s = v["Tact"] * (v["Rselect"] != -2) + (v["Tpelec"] + turbine_s) * on_power
    path_s = v["Tact"] + turbine_s - v["Kdgov"] / max(v["Kpgov"], 1e-6)
    if on_power:  # inertial power is measured too, and holds the valve back
        path_s += 2 * c.inertia_s * c.rating_mva / turbine_mw * droop
    fast_s = max(path_s - loop_s * droop * kp / (1 + droop * kp), 0.02)
    gain, lead_s, lag_s = (1 / droop, kp / ki, (1 + droop * kp) / (droop * ki)) if ki else (kp / (1 + droop * kp), 0, 0)
    servo_s = min(max(v["Tact"], 0.02), fast_s)
    highest = v["Kturb"] * (v["VMAX"] - v["Wfnl"])
    values = dict.fromkeys(_IEEEG1.split(), 0.0) | {"K": gain, "T1": lag_s, "T2": lead_s, "K1": 1.0}
    values |= {
        "T3": servo_s,
        "T4": fast_s - servo_s,
        "UO": v["Kturb"] * v["Ropen"],
        "UC": v["Kturb"] * v["Rclose"],
    }
    values["PMAX"] = min(highest, v["Ldref"]) if v["Kpload"] or v["KIload"] else highest
    values["PMIN"] = v["Kturb"] * (v["VMIN"] - v["Wfnl"])
    note = (
        "its PI loop and droop as a lead-lag, with its own lags, deadband and valve limits; "
        "no acceleration limiter, load controller or speed sensitivity"
    )
    return Equivalent("IEEEG1", values, {"Tn": turbine_mw, "dbL": -abs(v["db"]), "dbU": abs(v["db"])}, note)


def _simple_exciter(gain: float, lead_s: float, lag_s: float, field_s: float, low: float, high: float) -> Equivalent:
    values = {"TATB": lead_s / lag_s if lag_s else 1.0, "TB": lag_s, "K": gain, "TE": max(field_s, 0.01)}
    note = "a simple exciter with its gain, main lags and ceiling"
    return Equivalent("SEXS", values | {"EMIN": low, "EMAX": high}, note=note)


def _scaled(v: Values, factor: float, names: str) -> Values:
    return {name: v[name] * factor for name in names.split() if name in v}


def _converter(v: Values, c: Context) -> Equivalent:
    """ANDES's reader rates every converter at 100 MVA, and leaves some of its limits on the system base."""
    unlimited = {"Iqrmax": v["Iqrmax"] or 999.0, "Iqrmin": v["Iqrmin"] or -999.0}  # zero means none
    values = v | unlimited | _scaled(v, c.rating_mva / c.base_mva, "Rrpwr Lvpl1 Khv")
    return Equivalent("REGCA1", values, {"Sn": c.rating_mva})


def _electrical_control(model: str, v: Values, c: Context) -> Equivalent:
    size = c.rating_mva / c.base_mva
    values = v | _scaled(v, size, "Kqv Iqh1 Iql1 Iqfrz Kvp Kvi") | _scaled(v, 1 / size, "Kqp Kqi")
    values["Vbias"] = v.get("Vbias") or 1.0  # it cancels against the initial reference
    if not v["QFLAG"]:  # the voltage loop is bypassed, so its limits need not fit the operating point
        values |= {"VMAX": 99.0, "VMIN": -99.0}
    for axis in "pq" if model == "REECA1" else "":
        # Unused points of the voltage-dependent limits are zeros, which ANDES takes as no current.
        points = [(v[f"V{axis}{i}"], v[f"I{axis}{i}"]) for i in range(1, 5) if v[f"V{axis}{i}"] or v[f"I{axis}{i}"]]
        points = points or [(0.0, v["Imax"])]
        for i in range(4):
            voltage, current = points[min(i, len(points) - 1)]
            values |= {f"V{axis}{i + 1}": voltage + 1e-4 * i, f"I{axis}{i + 1}": current}
    return Equivalent(model, values, {"busr": None})


def _plant_control(v: Values, c: Context) -> Equivalent:
    size = c.rating_mva / c.base_mva
    reactive = "Kp Ki" if v["RefFlag"] else "emax emin dbd1 dbd2"
    values = v | _scaled(v, size, f"Ddn Dup femax femin Qmax Qmin {reactive}") | _scaled(v, 1 / size, "Rc Xc Kc")
    # ANDES limits the change in power, where the file limits the power itself.
    power_pu = c.power_mw / c.base_mva
    values |= {"Pmax": max(v["Pmax"] * size - power_pu, 0.0), "Pmin": min(v["Pmin"] * size - power_pu, 0.0)}
    # ANDES's branch measurement ignores taps, and needs the branch to end at the unit's own bus.
    note = "it measures the unit's own output in place of the named branch" if v["BUS1"] else ""
    return Equivalent("REPCA1", values | {"BUS1": 0, "BUS2": 0}, note=note)


CONVERSIONS: dict[str, Callable[[Values, Context], Equivalent]] = {
    "GENSAL": _salient,
    "GENSAE": _salient,
    "GENROE": lambda v, _: Equivalent("GENROU", v, note="quadratic in place of exponential saturation"),
    "GENTPJ1": lambda v, _: Equivalent("GENROU", v, note="the same reactances, with GENROU's saturation"),
    "IEEEG1": _ieeeg1,
    "WSIEG1": _wsieg1,
    "GGOV1": _ggov1,
    "EXDC1": lambda v, _: Equivalent("ESDC1A", v, note="the same block diagram"),
    "IEEET2": lambda v, _: Equivalent(
        "IEEET1", v | {"TF": v["TF1"], "Switch": 0}, note="rate feedback taken from the exciter's output"
    ),
    "SCRX": lambda v, _: _simple_exciter(v["K"], v["TATB"] * v["TB"], v["TB"], v["TE"], v["EMIN"], v["EMAX"]),
    "ESAC6A": lambda v, _: _simple_exciter(v["KA"], v["TK"], v["TA"], v["TE"], v["VRMIN"], v["VRMAX"]),
    "EXPIC1": lambda v, _: _simple_exciter(100 * v["KA"], v["TA1"], 100, v["TA2"], v["EFDMIN"], v["EFDMAX"]),
    "REGCA1": _converter,
    "REECA1": lambda v, c: _electrical_control("REECA1", v, c),
    "REECB1": lambda v, c: _electrical_control("REECB1", v, c),
    "REPCA1": _plant_control,
}
