"""Load every grid of a campaign, gather the audit, and refuse what would give wrong numbers."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from harness.campaign.plan import PlannedGrid
from harness.campaign.source import Campaign
from harness.errors import InputError
from harness.execution.engine import Engine
from harness.execution.tasks import Failure, describe_task
from harness.grid.case import Finding
from harness.simulation.outcome import Description, Status


@dataclass(frozen=True)
class Audit:
    findings: tuple[Finding, ...]
    refusal: str  # why the campaign may not run; empty if it may
    caveat: str  # the mark on every output of a flawed case that is run all the same


def kind_of(finding: Finding) -> tuple[str, str, str]:
    """The same for findings that differ only in their figures, or in where they were met."""
    return finding.identity


def description_of(campaign: Campaign, grid: PlannedGrid, engine: Engine) -> Description:
    result = engine.result(describe_task(campaign.case, campaign.spec.solver, grid.variant))
    return Description(result.status, result.detail) if isinstance(result, Failure) else result


def refuse_flawed_files(campaign: Campaign) -> None:
    """Before any time is spent on loading."""
    flaws = [finding for finding in campaign.case.findings if finding.is_material]
    if flaws and not campaign.spec.grid.accept_flaws:
        raise InputError(_refusal(campaign, flaws))


def audit_campaign(campaign: Campaign, grids: list[PlannedGrid], engine: Engine) -> Audit:
    tasks = (describe_task(campaign.case, campaign.spec.solver, grid.variant) for grid in grids)
    engine.complete(campaign.activity("Loading grids"), tasks)
    merged: dict[tuple[str, str, str], tuple[Finding, str, int]] = {}
    sound_grids, first_failure = 0, ""
    for grid in grids:
        description = description_of(campaign, grid, engine)
        sound_grids += description.status == Status.OK
        findings = description.findings
        if description.grid is None:
            first_failure = first_failure or description.detail
            findings = (
                Finding("note", "grid", f"{description.status}: {description.detail}", code=description.status),
            )
        for finding in findings:  # those that differ only in their figures are told once
            key = kind_of(finding)
            first, name, count = merged.get(key, (finding, grid.name, 0))
            merged[key] = (first, name, count + 1)
    findings = campaign.case.findings + tuple(
        finding if count == len(grids) else replace(finding, text=f"{finding.text} [{_where(name, count)}]")
        for finding, name, count in merged.values()
    )
    flaws = [finding for finding in findings if finding.is_material]
    if campaign.is_bare_case and first_failure:
        return Audit(findings, f"{campaign.origin}: {first_failure}", "")
    if campaign.spec.grid.accept_flaws:
        causes = "; ".join(dict.fromkeys(f"{flaw.model}: {flaw.text.split(';')[0]}" for flaw in flaws))
        return Audit(findings, "", f"FLAWED CASE ({causes})" if flaws else "")
    # A few restless grids in a sweep get a status of their own, and do not stop the others.
    flaws = [flaw for flaw in flaws if flaw.kind != "rest" or not sound_grids]
    return Audit(findings, _refusal(campaign, flaws) if flaws else "", "")


def _where(name: str, count: int) -> str:
    return f"in {name}" + (f" and {count - 1} more" if count > 1 else "")


def _refusal(campaign: Campaign, flaws: Iterable[Finding]) -> str:
    causes = "".join(f"\n  - {flaw.sentence()}" for flaw in flaws)
    return (
        f"{campaign.origin}: refused, because its frequency response would be materially wrong:{causes}\n"
        "Mend or replace these models, or pass --accept-flaws to run it anyway with every output marked."
    )
