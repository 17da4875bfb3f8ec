"""What is said of a campaign over several grids, in the report and on the terminal alike."""

from collections import Counter

import pandas as pd

from harness.judging.multi_grid import MultiGridResults
from harness.report import security
from harness.report.document import Lead, Table, counted, fixed
from harness.report.ranking import Score, ranking_table, scores
from harness.report.statistics import ok_rows
from harness.security.limits import INSECURE, SECURE, UNKNOWN

RANKING_NOTE = (
    "Least worst error first. Error is predicted minus simulated, so positive is optimistic, and is measured where the "
    "simulation has a nadir. A trip with no value is left out of these figures, but is ranked as an answer of no dip "
    "and of secure, or as the worst answer of any predictor if that is worse. A secure call is false unless the "
    "simulation confirms it, on trips without a nadir too; unwarned counts those that came with no warning. Cost is "
    "the median time for one trip, with its preparation but without loading the grid. A user's predictor that takes "
    "the parameters of effective-loss has that one's cost on top of the cost shown."
)


def rows_with_nominal(results: MultiGridResults) -> pd.DataFrame:
    nominal_hz = {name: manifest.nominal_hz for name, manifest in results.manifest.grids.items()}
    return results.rows.assign(nominal_hz=results.rows.grid.map(nominal_hz))


def overall_scores(results: MultiGridResults) -> list[Score]:
    return scores(rows_with_nominal(results))


def overall_table(ranked: list[Score]) -> Table:
    return ranking_table("ranking", "The predictors over all grids.", ranked, RANKING_NOTE)


def status_sentence(results: MultiGridResults) -> str:
    counts = Counter(results.rows.drop_duplicates("scenario").status)
    listed = ", ".join(f"{count} {status}" for status, count in counts.most_common())
    sentence = f"{counted(counts.total(), 'scenario')} on {len(results.manifest.grids)} grids: {listed}."
    if results.manifest.mode == "screen":
        sentence += " Screening simulates only doubtful trips, so errors are no fair sample."
    return sentence


def headline(results: MultiGridResults, ranked: list[Score]) -> Lead:
    answered = [score for score in ranked if not pd.isna(score.worst_hz)]
    if not answered:
        if (results.rows.status == "not-simulated").all():
            return Lead("Predictions only: nothing was simulated.")
        return Lead("No scenario gave an error to measure.", "alarming")
    best, count = answered[0], ok_rows(results.rows).scenario.nunique()
    text = (
        f"Over the {counted(count, 'trip')} with a nadir, {best.predictor} ranks first: it errs by "
        f"{best.worst_hz:.3f} Hz at worst and {best.mean_hz:.4f} Hz on average."
    )
    if best.missing:
        text += f" It gives no value for {counted(best.missing, 'trip')}."
    if calls := [score.false_secure for score in ranked if score.false_secure is not None]:
        text += f" Predictors that made a false secure call: {sum(map(bool, calls))} of {len(calls)}."
    return Lead(text, "doubtful" if best.false_secure or best.missing else "calm")


def grids_table(results: MultiGridResults) -> Table:
    rows = []
    for name, own in results.by_grid().items():
        manifest, trips = own.manifest, security.standing_verdicts(own)
        verdicts = Counter(trips.verdict)
        rows.append(
            [
                *(name, manifest.grid, f"{manifest.nominal_hz:g}", str(len(trips)), str((trips.status == "ok").sum())),
                *(fixed(trips.nadir_hz.min()), str(manifest.limits())),
                *(str(verdicts[word]) if manifest.limits() else "" for word in (SECURE, INSECURE, UNKNOWN)),
            ]
        )
    header = ["Grid", "Case", "Nominal (Hz)", "Scenarios", "Simulated to a nadir", "Deepest nadir (Hz)", "Limits"]
    header += ["Secure", "Insecure", "Unknown"]
    caption = "The grids, and the verdicts on their trips."
    if predicted := results.rows.scenario[results.rows.status == "not-simulated"].nunique():
        caption += f" Only predicted, and borne out by no simulation: {counted(predicted, 'trip')}."
    return Table("grids", caption, header, rows, shown_rows=len(rows))
