"""The report of a campaign over several grids: what goes in it, and in which order."""

from collections.abc import Sequence
from dataclasses import replace

from harness.judging.multi_grid import MultiGridResults
from harness.judging.results import Results
from harness.report import multi_grid, security, summary, tables, terms
from harness.report.cost_figure import accuracy_against_cost
from harness.report.document import Block, Document, Table, sections_of, significant
from harness.report.provenance import provenance_lines, simulation_name
from harness.report.publish import publish
from harness.report.ranking import Score, places_table, ranking_table, scores, spread_table
from harness.report.safety_margins import margins_table
from harness.report.statistics import ok_rows
from harness.results.folder import ResultsFolder

_MOST_COLUMNS = 12


def write_multi_grid_report(results: MultiGridResults, folder: ResultsFolder) -> None:
    manifest, by_grid, ranked = results.manifest, results.by_grid(), multi_grid.overall_scores(results)
    no_limit = "" if manifest.has_limits() else "No limit was given, so this page does not say what is secure."
    contents: dict[str, Sequence[Block]] = {
        "Ranking" if ranked else "Predictors": [
            multi_grid.headline(results, ranked),
            f"{terms.PREDICTOR} {multi_grid.status_sentence(results)} {no_limit}".strip(),
            *_ranking(results, ranked),
            terms.predictor_lines(manifest.predictors),
        ],
        "The grids": [multi_grid.grids_table(results), *_spread(results, ranked), _terms(results)],
    }
    for number, (name, own) in enumerate(by_grid.items(), 1):
        contents[f"Grid {name}"] = _one_grid(name, own, number)
    has_simulated = bool((results.rows.status != "not-simulated").any())
    lines = [provenance_lines(own.manifest, has_simulated=has_simulated) for own in by_grid.values()]
    of_first, *of_others = lines
    contents["Provenance"] = [list(dict.fromkeys(of_first + [line for _, *rest in of_others for line in rest]))]
    subtitle = manifest.description or f"Nadir predictors on {len(by_grid)} grids."
    document = Document(f"Frequency nadir: {manifest.name}", subtitle, manifest.caveat, sections_of(contents))
    publish(document, folder, "report")


def _ranking(results: MultiGridResults, ranked: list[Score]) -> list[Block]:
    if not ranked:
        return []
    ok, manifests = ok_rows(results.rows), results.manifest.grids.values()
    simulation_s = ok.simulation_wall_s.median()
    simulations = " or ".join(dict.fromkeys(simulation_name(own.solver, own.audit) for own in manifests))
    return [
        multi_grid.overall_table(ranked),
        *accuracy_against_cost(ranked, results.manifest.predictors, simulation_s),
        f"One simulation costs {significant(1e3 * simulation_s, 2)} ms: {simulations}.{tables.stored_note(ok)}",
        places_table(ranked),
    ]


def _spread(results: MultiGridResults, ranked: list[Score]) -> list[Block]:
    order = [score.predictor for score in ranked]
    wanted = (("Worst", "max", "grid"), ("Mean", "mean", "grid"), ("Mean", "mean", "configuration"))
    return [
        spread_table(
            f"{word.lower()}_by_{column}", f"{word} error by {column}, in Hz.", results.rows, column, statistic, order
        )
        for word, statistic, column in wanted
        if 1 < results.rows[column].nunique() <= _MOST_COLUMNS
    ]


def _terms(results: MultiGridResults) -> list[str]:
    manifests = results.manifest.grids.values()
    has_inverters = any(units for manifest in manifests for units in manifest.inverters.values())
    return [
        terms.NADIR,
        "A scenario is one trip in one configuration (a variant of a grid), named GRID/CONFIGURATION/BUS:UNIT.",
        *([terms.FFR] if has_inverters else []),
        "For one grid's trajectories and error budget, run the campaign with --grid NAME and another --out.",
    ]


def _one_grid(name: str, own: Results, number: int) -> list[Block]:
    manifest = own.manifest

    def numbered(table: Table) -> Table:
        return replace(table, name=f"grid_{number}_{table.name}")

    def folded(table: Table) -> Table:
        """Its rows are in results.csv or the manifest, so it gets no files."""
        return replace(table, name="", is_folded=True, shown_rows=max(table.shown_rows, 200))

    ranked = scores(own.rows.assign(nominal_hz=manifest.nominal_hz))
    blocks: list[Block] = [
        terms.grid_lines(manifest)[:1] + tables.audit_lines(manifest.audit),
        numbered(ranking_table("ranking", f"The predictors on {name}, least worst error first.", ranked)),
        summary.missing_predictions(own),
        numbered(margins_table(manifest)),
        folded(tables.failures_table(own)),
        *security.security_leads(own),
    ]
    if manifest.limits():
        blocks += [security.not_secure_lines(own), "Not checked:", security.not_checked_items(own)]
    blocks += [
        security.relay_sentence(own),
        summary.sensitivity_sentence(manifest.sensitivity),
        terms.grid_lines(manifest)[1:],
    ]
    if manifest.limits():
        blocks.append(folded(security.verdicts_table(own)))
    if manifest.mode == "predict":
        blocks.append(folded(tables.predictions_table(own)))
    return [*blocks, folded(tables.audit_table(manifest.audit))]
