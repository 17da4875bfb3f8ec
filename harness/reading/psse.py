"""A case from a PSS/E raw and dyr pair."""

from dataclasses import replace
from pathlib import Path

from harness.errors import InputError
from harness.grid.case import STATIC_GENERATORS, Case, rows_of
from harness.grid.units import case_units, weighed_finding
from harness.reading.dyr import prepare_dyr
from harness.reading.raw import prepare_raw
from harness.simulation.catalogue import read_prepared_psse

# How each kind of model is weighed, and from what share dropping it spoils the frequency response.
_STAKES = {
    "generator": ("inertia", 2.0),  # judged among the generators with no model
    "governor": ("governed capacity", 0.01),
    "exciter": ("generation", 0.25),
}


def read_psse(raw_path: Path, dyr_path: Path) -> Case:
    raw = prepare_raw(raw_path)
    dyr = prepare_dyr(dyr_path, raw, raw_path)
    try:
        tables = read_prepared_psse(raw.text, dyr.text)
    except (ValueError, KeyError, IndexError) as error:
        raise InputError(f"{raw_path} with {dyr_path}: ANDES cannot read them: {error}") from None
    for model, equivalents in dyr.accepted.items():
        for row, equivalent in zip(tables[model], equivalents, strict=True):
            row.update(equivalent.extra)
    for row in tables.get("Line", ()):
        row["Sn"] = raw.base_mva  # ANDES's reader takes branch data to be on 100 MVA
    keys = {generator.serial: key for key, generator in raw.online.items()}
    ungoverned = {
        key
        for (kind, _, role, _), lost in dyr.changes.items()
        if (kind, role) == ("dropped", "governor")
        for key in lost
    }
    for _, row in rows_of(tables, STATIC_GENERATORS):
        key = keys[row.pop("subidx")]
        row["_id"] = key[1]
        if key in ungoverned:
            row["_lost_governor"] = True

    case = Case(raw_path.name, raw.base_mva, raw.nominal_hz, tables)
    units, findings = case_units(case), raw.findings + dyr.findings
    for (kind, model, role, text), touched in dyr.changes.items():
        share_of, material_share = _STAKES.get(role, ("generation", 2.0))
        if kind == "dropped" and role == "generator":
            share_of = "generation"  # its inertia is unknown
        if touched:
            labels = [f"{bus}:{name}" for bus, name in touched]
            limit = material_share if kind == "dropped" else 2.0
            findings.append(weighed_finding(units, labels, kind, model, text, share_of=share_of, material_share=limit))
    return replace(case, findings=tuple(findings))
