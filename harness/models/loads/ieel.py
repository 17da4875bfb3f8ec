"""IEEL: a load that is a sum of three powers of voltage, and straight in frequency."""

import numpy as np

from harness.models.blocks import (
    flag,
    ratio,
)
from harness.models.diagram import Diagram
from harness.models.loads.low_voltage import fading
from harness.models.loads.parts import bus_conditions, draw, family
from harness.models.model import LoadResponse, Model, Role, verified
from harness.models.signal import Floats, Signal


def _shape(d: Diagram, voltage: Signal, terms: tuple[int, int, int]) -> tuple[Signal, Floats]:
    """Scaled to 1 at rest, and its slope there. With no coefficients at all, the power is constant."""
    shares, exponents = ([getattr(d.p, f"{letter}{i}") for i in terms] for letter in "an")
    shares = [
        share * np.where(d.p.at_nominal, voltage.rest**n, 1.0) for share, n in zip(shares, exponents, strict=True)
    ]
    total = sum(shares)
    shape = flag(total == 0) * fading(voltage, voltage.rest, 0)
    for share, exponent in zip(shares, exponents, strict=True):
        shape += ratio(share, total) * (voltage / voltage.rest) ** exponent * fading(voltage, voltage.rest, exponent)
    return shape, ratio(sum(share * exponent for share, exponent in zip(shares, exponents, strict=True)), total)


def diagram(d: Diagram) -> None:
    p, (voltage, deviation) = d.p, bus_conditions(d)
    (active, p.exponent), (reactive, _) = _shape(d, voltage, (1, 2, 3)), _shape(d, voltage, (4, 5, 6))
    draw(d, active * (1 + p.a7 * deviation), reactive * (1 + p.a8 * deviation))


IEEL = Model(
    "IEEL",
    Role.LOAD,
    "a load that follows voltage and frequency",
    verified("STEPS"),
    "a1 a2 a3 a4 a5 a6 a7 a8 n1 n2 n3 n4 n5 n6",
    aliases=family("IEEL"),
    # A record's shares are those at 1 pu. The rows that a campaign's load model adds give them at the solved voltage.
    from_record=lambda values: values | {"at_nominal": 1.0},
    more_columns={"at_nominal": 0.0},
    diagram=diagram,
    load=lambda g: LoadResponse(g.power_mw, g.exponent, g.a7),
)
