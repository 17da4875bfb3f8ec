"""The readable grid format of grids/ieee39.toml."""

from pathlib import Path

from pydantic import PositiveFloat

from harness.errors import InputError
from harness.grid.case import Case, Tables
from harness.schema import Section, read_toml


class _OperatingPoint(Section):
    slack_bus: int
    inertia_s: PositiveFloat
    generators: list[tuple[int, float, PositiveFloat]]  # bus, MW, voltage
    loads: list[tuple[int, float, float]]  # bus, MW, Mvar
    shunts: list[tuple[int, float]] = []  # bus, Mvar
    branches: list[tuple[int, int, float, float, float, PositiveFloat]] = []  # in addition to the network's


class _GridFile(Section):
    format_version: int
    base_mva: PositiveFloat
    nominal_hz: PositiveFloat
    voltage_kv: PositiveFloat
    branches: list[tuple[int, int, float, float, float, PositiveFloat]]  # from, to, r, x, b, tap
    ratings_mva: dict[int, PositiveFloat]
    models: dict[str, dict[str, float]]
    operating_points: dict[str, _OperatingPoint]


def read_toml_grid(path: Path, operating_point: str | None) -> Case:
    grid = read_toml(path, _GridFile, format_version=1)
    point = grid.operating_points.get(operating_point or next(iter(grid.operating_points), ""))
    if point is None:
        raise InputError(f"{path}: no operating point {operating_point!r}; it has {list(grid.operating_points)}")
    mva, kv, branches = grid.base_mva, grid.voltage_kv, grid.branches + point.branches
    tables: Tables = {
        "Bus": [{"idx": bus, "Vn": kv} for bus in sorted({bus for branch in branches for bus in branch[:2]})],
        "Line": [
            dict(zip(("bus1", "bus2", "r", "x", "b", "tap"), branch, strict=True), Sn=mva, Vn1=kv, Vn2=kv)
            for branch in branches
        ],
        "PQ": [{"bus": bus, "Vn": kv, "p0": mw / mva, "q0": mvar / mva} for bus, mw, mvar in point.loads],
        "Shunt": [{"bus": bus, "Vn": kv, "Sn": mva, "b": mvar / mva} for bus, mvar in point.shunts],
    }
    for bus, mw, voltage_pu in point.generators:
        if bus not in grid.ratings_mva:
            raise InputError(f"{path}: ratings_mva: the generator at bus {bus} has no rating")
        unit = {"idx": bus, "bus": bus, "Vn": kv, "Sn": grid.ratings_mva[bus]}
        static = unit | {"p0": mw / mva, "v0": voltage_pu}
        tables.setdefault("Slack" if bus == point.slack_bus else "PV", []).append(static)
        machine = unit | {"gen": bus, "M": 2 * point.inertia_s, "fn": grid.nominal_hz}
        for model, values in grid.models.items():
            links = machine if model.startswith("GEN") else {"idx": bus, "syn": bus}
            tables.setdefault(model, []).append(links | values)
    return Case(path.name, mva, grid.nominal_hz, tables)
