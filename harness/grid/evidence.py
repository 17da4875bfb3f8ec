"""How much of a grid rests on models that are approximated or unverified."""

from collections import defaultdict

from harness.grid.case import Case, Finding, owners
from harness.grid.units import case_units, share_basis, weighed_finding
from harness.models.catalogue import MODELS
from harness.models.model import Standing


def evidence_findings(case: Case) -> list[Finding]:
    """One for each such model, and their sum. Units that lost a model to the reader count in the sum too."""
    units = case_units(case)
    labels = owners(case.tables, {(unit.model, unit.idx): unit.label for unit in units})
    doubtful: dict[str, list[str | None]] = defaultdict(list)
    for table, rows in case.tables.items():
        for row in rows if table in MODELS else ():
            if MODELS[row.get("_model", table)].evidence.standing != Standing.VERIFIED:
                doubtful[row.get("_model", table)].append(labels.get((table, row["idx"])))
    findings = []
    for name, touched in doubtful.items():
        evidence, share_of = MODELS[name].evidence, share_basis(MODELS[name].table)
        text = evidence.text if all(touched) else f"{evidence.text} ({len(touched)} devices)"
        findings.append(weighed_finding(units, filter(None, touched), evidence.standing, name, text, share_of=share_of))

    def share(found: list[Finding] | tuple[Finding, ...]) -> str:
        touched = [label for finding in found if finding.share_of != "load" for label in finding.units]
        return f"{100 * weighed_finding(units, touched, '', '', '').share:.1f} %"

    lost = [finding for finding in case.findings if finding.kind in ("dropped", "unknown", "no model", "netted")]
    text = f"{share(findings)} of generation rests on an approximated or unverified model"
    if lost:
        text += f", and {share(lost)} is in units with a model left out"
    text += "; 'nadir models' lists the evidence"
    return [*findings, Finding("evidence", "models", text, code="left-out" if lost else "")]
