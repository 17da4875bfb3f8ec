"""ZIP and FLoad: ANDES's own load models, with its equations, which fade at low voltage."""

from harness.models.loads.low_voltage import correct_fload, correct_zip
from harness.models.model import LoadResponse, Model, Role, verified

ZIP = Model(
    "ZIP",
    Role.LOAD,
    "shares of constant impedance, current and power",
    verified(),
    correct=correct_zip,
    load=lambda g: LoadResponse(g.p0 * g.base_mva, (2 * g.kpz + g.kpi) / 100, 0.0),
)
FLOAD = Model(
    "FLoad",
    Role.LOAD,
    "a load that follows powers of voltage and frequency",
    verified(),
    unused={"Tf": "ANDES takes the filter of the bus's frequency meter instead"},
    correct=correct_fload,
    load=lambda g: LoadResponse(g.p0 * g.kp / 100 * g.base_mva, g.ap, g.bp),
)
