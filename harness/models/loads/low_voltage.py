"""How load fades at low voltage, as in PSS/E. Without that, a grid that cannot carry its load has no solution at all.

The curve of constant power is characteristic 1 of OpenIPSL's PSSE baseLoad. That of constant current is a parabola,
within 0.07 of OpenIPSL's characteristic 2 down to 0.2 pu, where a run ends.
"""

from typing import Any

import numpy as np

from harness.models.andes_edits import swap
from harness.models.model import Model, Role, verified
from harness.models.signal import Operand, Signal, positive_part

_POWER_KNEE_PU, _CURRENT_KNEE_PU = 0.7, 0.5  # the first is PSS/E's PQBRAK


def _power_lost(voltage: Signal) -> Signal:
    """Two parabolas that meet at half the knee. Below that the load is an impedance."""
    share = voltage / _POWER_KNEE_PU
    return 2 * positive_part(1 - share) ** 2 - 4 * positive_part(0.5 - share) ** 2


def _current_lost(voltage: Signal) -> Signal:
    return positive_part(1 - voltage / _CURRENT_KNEE_PU) ** 2


def _clipped(value: Operand) -> Operand:
    """To between 0 and 1."""
    return positive_part(value) - positive_part(value - 1) if isinstance(value, Signal) else np.clip(value, 0, 1)


def fading(voltage: Signal, rest: Operand, exponent: Operand) -> Signal:
    """The factor on a load that follows this power of voltage. It is 1 at ``rest``, even if that is below the knee.

    An exponent between those of constant power, current and impedance gets a blend of their curves.
    """
    as_power = _clipped(1 - exponent)
    as_current = _clipped(2 - exponent) - as_power
    now, before = (
        1 - _power_lost(v) * as_power - _current_lost(v) * as_current for v in (voltage, voltage.lifted(rest))
    )
    return now / before


def fading_text(exponent: int | str) -> str:
    """The same, as text for a model in ANDES's notation that has ``v`` and ``v0``."""

    def symbol(name: str) -> Signal:
        return Signal(name, np.ones(1), str)

    return fading(symbol("v"), symbol("v0"), symbol(exponent) if isinstance(exponent, str) else exponent).text


def _correct_static_load(model: Any) -> None:
    for variable, power, current in ((model.a, "p2p * Ppf", "p2i * Ipeq"), (model.v, "q2q * Qpf", "q2i * Iqeq")):
        swap(variable, power, f"{power} * {fading_text(0)}")
        swap(variable, current, f"{current} * {fading_text(1)}")


def _correct_held_generator(model: Any) -> None:
    """One with no dynamic model is a negative load of constant power, once the power flow is over."""
    for variable in (model.a, model.v):
        variable.e_str = f"({variable.e_str}) * (1 + Indicator(dae_t >= 0) * ({fading_text(0)} - 1))"


def correct_zip(model: Any) -> None:
    for variable, power, current in ((model.a, "pp0", "pi0"), (model.v, "qp0", "qi0")):
        swap(variable, power, f"{power} * {fading_text(0)}")
        swap(variable, current, f"{current} * {fading_text(1)}")


def correct_fload(model: Any) -> None:
    swap(model.a, "pv0", f"pv0 * {fading_text('ap')}")
    swap(model.v, "qv0", f"qv0 * {fading_text('aq')}")


# Devices of the power flow, and so not in the catalogue of dynamic models.
STATIC_MODELS = {
    "PQ": Model("PQ", Role.LOAD, "a load with no model", verified(), correct=_correct_static_load),
    "PV": Model("PV", Role.OTHER, "a generator with no model", verified(), correct=_correct_held_generator),
}
