"""Constraints, added to the model of a PyPSA network. PyPSA itself is never imported here."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from harness.errors import InputError
from harness.reading.schedule.headings import Headings, Term, read_names
from harness.searches.constraining.constraints import CONSTANT, read_constraints

_STATUS = "Generator-status"
_UNIT_NAME = re.compile(r"\w+:[\w.]+|ffr_mw\[.+]")


def add_nadir_constraints(
    network: Any,
    constraints: str | Path,
    unit_names: str | Path | Mapping[str, str] | None = None,
    *,
    margin_hz: float | pd.Series = 0.0,
) -> None:
    """Add the constraints of ``nadir constrain`` to a PyPSA network's model, for every snapshot.

    Call it after ``network.optimize.create_model()``, or from ``extra_functionality``.

    Args:
        network: A ``pypsa.Network``. A generator that is not committable counts as always online.
        constraints: The path of constraints.csv.
        unit_names: From generators' names to ``BUS:ID`` or ``ffr_mw[BUS:ID]``, as a mapping or as the file of
            ``--unit-names``. Without it the generators must bear those names.
        margin_hz: Tightens the constraints by about this much; one number, or one for each snapshot.

    Raises:
        InputError: A file is unusable, a term has no generator, or a unit's generator has no term.
    """
    table, model = read_constraints(Path(constraints)), network.model
    if model is None or "Generator-p" not in model.variables:
        raise InputError("the network has no model yet; call network.optimize.create_model() first")
    power = model["Generator-p"]
    committable = set(model[_STATUS].indexes["name"]) if _STATUS in model.variables else set()
    generators = _generators(list(power.indexes["name"]), unit_names)
    _refuse_unconstrained(generators, table.terms, constraints)
    if committable and not (model[_STATUS].attrs["binary"] or model[_STATUS].attrs["integer"]):
        raise InputError("the constraints need whole commitments, so not linearized_unit_commitment")
    index = pd.Index(table.names, name="nadir_constraint")
    constant, parts = pd.Series(0.0, index), []
    for term, values in zip(table.terms, table.coefficients.T, strict=True):
        coefficients = pd.Series(values, index)
        names = generators.get(term.replace("online[", "power_mw[").upper(), [])
        switched = [name for name in names if name in committable]
        if term != CONSTANT and not names:
            raise InputError(f"{constraints}: no generator of the network stands for {term}; add it to unit_names")
        if term.startswith("online") and switched and len(names) > 1:
            raise InputError(f"{term}: a committable generator cannot share its unit, but {', '.join(names)} do")
        if term == CONSTANT or (term.startswith("online") and not switched):
            constant += coefficients
        else:
            variable = model[_STATUS] if term.startswith("online") else power
            parts += [coefficients.to_xarray() * variable.sel(name=name, drop=True) for name in names]
    snapshots = power.indexes["snapshot"]
    margins_hz = pd.Series(margin_hz, snapshots, dtype=float).rename_axis("snapshot")
    if margins_hz.isna().any():
        raise InputError(f"margin_hz has no value for the snapshot {margins_hz.index[margins_hz.isna()][0]}")
    is_tightened = pd.Series(~table.is_range(), index, dtype=float).to_xarray()
    needed = is_tightened * power.lower.isel(name=0, drop=True).copy(data=margins_hz) - constant.to_xarray()
    model.add_constraints(sum(parts[1:], parts[0]) >= needed, name="nadir")


def _refuse_unconstrained(generators: dict[str, list[str]], terms: list[str], path: str | Path) -> None:
    for term in sorted(generators.keys() - {term.upper() for term in terms}):
        raise InputError(
            f"{path}: has no term for the generator {generators[term][0]}, whose unit it takes to stay as in the case. "
            "Give the unit a column and make the constraints again, or hold it fixed and name it as ignore"
        )


def _generators(names: list[str], unit_names: str | Path | Mapping[str, str] | None) -> dict[str, list[str]]:
    """By the term that they stand for, in capitals."""
    headings = Headings(None)
    terms: dict[str, Term | None]
    if isinstance(unit_names, (str, Path)):
        terms = read_names(Path(unit_names), headings)
    else:
        terms = {name: headings.term(str(unit)) for name, unit in (unit_names or {}).items()}
    generators: dict[str, list[str]] = {}
    for name in names:
        term = terms.get(name, headings.term(name) if _UNIT_NAME.fullmatch(name) else None)
        if term and term.unit:
            generators.setdefault(str(term).upper(), []).append(name)
    return generators
