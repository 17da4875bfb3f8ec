"""The report of a campaign: what goes in it, and in which order."""

from collections.abc import Sequence
from dataclasses import replace

from harness.judging.results import Manifest, Results
from harness.report import figures, recordings, security, summary, tables, terms, trajectories
from harness.report.document import Block, Document, Table, sections_of
from harness.report.paper import paper_tables
from harness.report.provenance import provenance_lines
from harness.report.publish import publish
from harness.report.safety_margins import margins_table
from harness.report.statistics import ok_rows
from harness.results.folder import ResultsFolder


def write_report(results: Results, folder: ResultsFolder) -> None:
    publish(campaign_document(results), folder, "report")


def campaign_document(results: Results) -> Document:
    manifest, own = results.manifest, results.own()
    has_limits, is_predicted = bool(manifest.limits()), manifest.mode == "predict"
    cautions: list[Block] = [
        security.relay_sentence(results),
        security.bus_sentence(results),
        summary.sensitivity_sentence(manifest.sensitivity),
    ]
    has_traces = (results.path / "traces").is_dir()
    contents: dict[str, Sequence[Block]] = {}
    if has_limits:
        contents["Security"] = _security(results, cautions)
    contents["Predictors"] = _predictors(results, [] if has_limits else cautions)
    contents["How to read this page"] = [terms.term_lines(results)]
    if has_limits:
        predictions = replace(tables.predictions_table(own), is_folded=True)
        contents["Every verdict"] = [security.verdicts_table(own), security.wrong_calls_table(own), predictions]
    elif is_predicted:
        contents["Predictions"] = [tables.predictions_table(own)]
    contents["The grid"] = grid_blocks(manifest)
    contents["Trajectories"] = [
        *trajectories.simulated(own),
        *trajectories.ffr_powers(own),
        "" if has_traces else "The folder traces/ is missing, so none are drawn.",
    ]
    if not results.recorded().rows.empty:
        contents["Recordings"] = _recordings(results)
    if not ok_rows(own.rows).empty:
        contents |= _accuracy(own)
    if not is_predicted:
        contents["Every simulation"] = [replace(tables.trips_table(own), is_folded=has_limits)]
    has_simulated = not is_predicted and bool((own.rows.status != "not-simulated").any())
    contents["Provenance"] = [provenance_lines(manifest, has_simulated=has_simulated)]
    subtitle = f"How far frequency falls when a unit is lost, on {manifest.grid}."
    return Document(f"Frequency nadir: {manifest.name}", subtitle, manifest.caveat, sections_of(contents))


def _security(results: Results, cautions: list[Block]) -> list[Block]:
    least_secure = security.standing_verdicts(results).iloc[0]
    return [
        *security.security_leads(results),
        security.not_secure_lines(results),
        f"{terms.secure_sentence(results.manifest.limits())} {terms.naming_example(least_secure)}",
        *cautions,
        "Not checked:",
        security.not_checked_items(results),
    ]


def _predictors(results: Results, cautions: list[Block]) -> list[Block]:
    manifest = results.manifest
    no_limit = "" if manifest.limits() else "No limit was given, so this page does not say whether the grid is secure."
    return [
        summary.headline(results),
        f"{terms.PREDICTOR} {no_limit}".strip(),
        summary.status_sentence(results) if results.recorded().rows.size else "",
        tables.verdict_table(results.own()),
        summary.missing_predictions(results),
        terms.predictor_lines(manifest.predictors),
        tables.failures_table(results.own()),
        *cautions,
    ]


def grid_blocks(manifest: Manifest) -> list[Block]:
    audit = tables.audit_table(manifest.audit)
    # The options of a run may have narrowed what the description promises.
    described = [f"The campaign file's description: {manifest.description}"] if manifest.description else []
    digest = tables.audit_lines(manifest.audit) if audit.is_folded else []
    return [[*described, *terms.grid_lines(manifest), *digest], audit]


def _recordings(results: Results) -> list[Block]:
    return [
        *([recordings.verdicts_table(results)] if results.manifest.limits() else []),
        recordings.recordings_table(results),
        *trajectories.recorded(results),
        *figures.predicted_against_recorded(results.recorded()),
        *recordings.score_tables(results),
        "How they were read:" if results.manifest.recordings else "",
        results.manifest.recordings,
    ]


def _accuracy(own: Results) -> dict[str, Sequence[Block]]:
    cause, papers = summary.cause_sentence(own), paper_tables(own)
    return {
        "Sweep": [margins_table(own.manifest), tables.ranges_table(own), *figures.sweeps(own)]
        if own.manifest.swept
        else [],
        "Accuracy": [*figures.predicted_against_simulated(own), tables.warnings_table(own), _warnings(own)],
        "Why closed-form errs": [
            cause,
            *figures.error_budget(own),
            terms.BUDGET if cause else "",
            tables.budget_table(own),
            tables.identification_table(own),
        ],
        "Beside the paper of Dong et al.": [terms.PAPER, *papers] if papers else [],
        "Speed": [tables.speed_table(own)],
    }


def _warnings(results: Results) -> Table:
    """Counted without the figures that differ from trip to trip."""
    rows = results.rows.assign(cause=results.rows.warning.str.split("; ")).explode("cause")
    rows = rows[rows.cause != ""]
    causes = rows.cause.str.replace(r" \(about .*\)", "", regex=True).str.replace(
        r"[-+]?\d+\.\d+|\d+(?= %)", "…", regex=True
    )
    counts = rows.groupby([causes.to_numpy(), rows.predictor.to_numpy()], sort=False).size()
    listed = [
        [cause, ", ".join(f"{name} {n}" for (_, name), n in group.items())]
        for cause, group in counts.groupby(level=0, sort=False)
    ]
    return Table(
        "",
        "The warnings given.",
        ["Warning", "Trips, by predictor"],
        listed,
        "results.csv has each in full.",
        shown_rows=20,
        is_folded=True,
    )
