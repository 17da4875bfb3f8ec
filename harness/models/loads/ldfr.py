"""LDFR: the constant-power and constant-current parts of a load follow powers of frequency.

As in PSS/E, the constant-impedance part does not. The parts are those of the campaign's load model.
"""

from harness.models.diagram import Diagram
from harness.models.loads.low_voltage import fading
from harness.models.loads.parts import bus_conditions, draw, family
from harness.models.model import Device, LoadResponse, Model, Role, verified


def diagram(d: Diagram) -> None:
    p, (voltage, deviation) = d.p, bus_conditions(d)
    impedance, current, power = ((voltage / voltage.rest) ** n * fading(voltage, voltage.rest, n) for n in (2, 1, 0))
    frequency = 1 + deviation
    text = "as in PSS/E it does not act on constant-impedance load, so it moves nothing here; see --load-zip"
    d.remark(p.active_z == 1, text)
    active = p.active_z * impedance + p.active_i * current * frequency**p.ip_exponent
    active += p.active_p * power * frequency**p.p_exponent
    reactive = p.reactive_z * impedance + p.reactive_i * current * frequency**p.iq_exponent
    reactive += p.reactive_p * power * frequency**p.q_exponent
    draw(d, active, reactive)


def describe(g: Device) -> LoadResponse:
    return LoadResponse(g.power_mw, 2 * g.active_z + g.active_i, g.active_p * g.p_exponent + g.active_i * g.ip_exponent)


LDFR = Model(
    "LDFR",
    Role.LOAD,
    "the frequency dependence of a load",
    verified(),
    "p_exponent q_exponent ip_exponent iq_exponent",
    aliases=family("LDFR"),
    diagram=diagram,
    load=describe,
)
