"""A raw file from start to end: sections, equipment, operating point, tables."""

import warnings
from dataclasses import dataclass
from pathlib import Path

from harness.errors import InputError
from harness.grid.case import Finding, Redispatch, Tables
from harness.reading.raw.branches import read_branches
from harness.reading.raw.buses import read_buses, read_loads, read_shunts
from harness.reading.raw.circuit import LOAD_BUS, Circuit, Generator
from harness.reading.raw.dc_lines import read_dc_lines
from harness.reading.raw.devices import read_devices
from harness.reading.raw.findings import file_findings, terminal_findings, unused_findings
from harness.reading.raw.generators import read_generators
from harness.reading.raw.load_bus_generators import settle_load_bus_generators
from harness.reading.raw.operating_point import find_operating_point
from harness.reading.raw.redispatch import redispatch
from harness.reading.raw.sections import RawFile, split_raw
from harness.reading.raw.tables import case_tables


@dataclass(frozen=True)
class RawNetwork:
    """ANDES's Bus, Line, PQ, Shunt, PV and Slack tables, with these keys of our own.

    Generators: ``_id``, ``_file_bus`` (``bus`` differs behind a step-up), ``_step_up_loss``, ``_is_renewable``, and
    ``_baseload`` (0 normal, 1 cannot raise its output, 2 cannot change it). Loads: ``_id``, ``_area``, ``_zone``,
    ``_owner``, ``_is_fixed``. Injections that stay at constant power: ``_id``, ``_held``. Lines: ``_circuit``. Buses:
    ``_saved_v0``, ``_saved_a0``, ``_place``.
    """

    base_mva: float
    nominal_hz: float
    tables: Tables
    findings: tuple[Finding, ...]
    offline_generators: set[tuple[int, str]]  # bus, ID
    spare_generators: list[Generator]  # those of them that a schedule may commit


def read_raw(path: Path) -> RawNetwork:
    return network_of(split_raw(path))


def network_of(raw: RawFile, change: Redispatch | None = None) -> RawNetwork:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a power flow that fails says so itself
            return _network(raw, change)
    except ArithmeticError:
        raise InputError(f"{raw.path}: holds a number too large or too small to compute with") from None


def _network(raw: RawFile, change: Redispatch | None) -> RawNetwork:
    circuit = Circuit(raw.base_mva)
    # Branches come last, since they add buses that no record may name.
    for read in (read_buses, read_loads, read_shunts, read_generators, read_dc_lines, read_devices, read_branches):
        read(raw, circuit)
    if all(circuit.buses[generator.bus].kind == LOAD_BUS for generator in circuit.generators):
        raise InputError(f"{raw.path}: no generator is in service on a bus of type 2 or 3")
    settle_load_bus_generators(circuit)
    if change:
        redispatch(circuit, change)
    point = find_operating_point(circuit)
    unsolved = (terminal for terminal in circuit.terminals if terminal.bus not in point.voltages)
    drawn_mva = point.drawn_mva + [(t, t.drawn_mva(circuit.buses[t.bus].voltage_pu)) for t in unsolved]
    findings = (
        *file_findings(raw),
        *circuit.findings,
        *point.findings,
        *terminal_findings(drawn_mva, point),
        *unused_findings(raw, circuit, point),
    )
    tables = case_tables(circuit, point, drawn_mva)
    nominal_hz = raw.stated_hz or 60.0
    return RawNetwork(raw.base_mva, nominal_hz, tables, findings, circuit.offline_generators, circuit.spare_generators)
