"""How a run was made, for its manifest and its report."""

import platform
from dataclasses import dataclass
from datetime import UTC, datetime

from harness import __version__
from harness.campaign.admission import Audit
from harness.campaign.plan import PlannedGrid, recording_notes
from harness.campaign.source import Campaign
from harness.execution.tasks import versions
from harness.fingerprint import source_digest
from harness.grid.case import Finding
from harness.grid.variant import Inverter, apply_variant
from harness.results.manifest import Manifest, stepper_finding
from harness.simulation.outcome import SolverSettings


@dataclass(frozen=True)
class Origin:
    """What a campaign's report and a sizing page both say of their making."""

    created: str
    grid: str
    nominal_hz: float
    load_models: list[str]
    inverters: dict[str, dict[str, str]]
    solver: SolverSettings
    versions: dict[str, str]
    input_sha256: dict[str, str]
    audit: list[Finding]


def origin_of(campaign: Campaign, grids: list[PlannedGrid], audit: Audit) -> Origin:
    references = [reference for grid in grids for listed in grid.references.values() for reference in listed]
    return Origin(
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        grid=f"{campaign.case.name}, {len(campaign.case.tables['Bus'])} buses",
        nominal_hz=campaign.case.nominal_hz,
        load_models=list(dict.fromkeys(str(grid.variant.load_model) for grid in grids)),
        inverters={grid.configuration: _ffr_types(grid) for grid in grids},
        solver=_solver_as_used(campaign.spec.solver, audit),
        versions={
            "nadir-harness": __version__,
            "source": source_digest()[:12],
            "python": platform.python_version(),
            **versions(),
        },
        input_sha256=campaign.input_digests | {reference.file_name: reference.file_digest for reference in references},
        audit=list(audit.findings),
    )


def _solver_as_used(asked: SolverSettings, audit: Audit) -> SolverSettings:
    finding = stepper_finding(audit.findings)
    return asked.model_copy(update={"stepper": "andes"}) if finding and finding not in audit.local else asked


def build_manifest(
    campaign: Campaign,
    grids: list[PlannedGrid],
    audit: Audit,
    mode: str,
    predictors: list[str],
    statuses: dict[str, str],
) -> Manifest:
    spec = campaign.spec
    swept = list(spec.sweep.axes()) if spec.sweep else []
    origin = origin_of(campaign, grids, audit)
    load_models = origin.load_models
    if "impedance_share" in swept:
        reactive = load_models[0].split("; ")[1]
        load_models = [f"active load swept between constant impedance and constant power; {reactive}"]
    return Manifest(
        **vars(origin) | {"load_models": load_models},
        name=campaign.name,
        description=" ".join(spec.description.split()),
        caveat=audit.caveat,
        mode=mode,
        predictors=predictors,
        swept=swept,
        limit_hz=spec.limit_hz,
        rocof_limit_hz_per_s=spec.rocof_limit_hz_per_s,
        bus_limit_hz=spec.bus_limit_hz,
        bus_rocof_limit_hz_per_s=spec.bus_rocof_limit_hz_per_s,
        tolerance_hz=spec.tolerance_hz,
        max_error_hz=spec.check.max_error_hz,
        model_parameters=_model_parameters(
            campaign, [grid for grid in grids if grid.paper_cases and not campaign.dispatch]
        ),
        statuses=statuses,
        reservations=[],
        recordings=recording_notes(grids),
    )


def _ffr_types(grid: PlannedGrid) -> dict[str, str]:
    def types(inverter: Inverter) -> str:
        amounts = {"step": inverter.step_mw, "droop": inverter.droop_pu, "inertia": inverter.inertia_s}
        given = " + ".join(name for name, amount in amounts.items() if amount)
        if inverter.control == "following":
            return given or "no FFR"
        return ", ".join(filter(None, (given, f"grid-forming as {inverter.control}")))

    labels = {unit.idx: unit.label for unit in grid.units if unit.model == "FfrInverter"}
    return {labels[f"FFR{number}"]: types(inverter) for number, inverter in enumerate(grid.variant.inverters, 1)}


def _model_parameters(campaign: Campaign, grids: list[PlannedGrid]) -> dict[str, float]:
    """As they are in the grids that carry the paper's labels; left out where those disagree."""
    found: dict[str, set[float]] = {}
    for grid in grids:
        for row in apply_variant(campaign.case, grid.variant).tables.get("IEEEG1", ()):
            values = {
                name: row[name] for name in ("T1", "T3", "T4", "T5", "T6", "T7", "K1", "K3", "K5", "K7") if name in row
            }
            for name, value in (values | {"R": 1 / (row.get("K") or 20), "deadband": row.get("dbU", 0)}).items():
                found.setdefault(name, set()).add(value)
        for inverter in grid.variant.inverters:
            timing = ("step_start_s", "step_full_s") if inverter.step_mw else ()
            for name in ("step_mw", "droop_pu", "inertia_s", *timing):
                if getattr(inverter, name) or name in timing:
                    found.setdefault(name, set()).add(getattr(inverter, name))
    return {name: min(values) for name, values in found.items() if len(values) == 1}
