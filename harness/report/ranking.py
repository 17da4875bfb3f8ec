"""The predictors in order of merit, over one grid or several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from harness.report.document import Table, fixed, significant
from harness.report.statistics import ok_rows
from harness.security.limits import INSECURE, SECURE
from harness.simulation.outcome import NEVER_TRIPPED

_MEASURES = ("Worst error", "Mean error", "Optimistic error", "False secure calls", "Cost")


@dataclass(frozen=True)
class Score:
    predictor: str
    worst_hz: float
    mean_hz: float
    mean_share_of_dip: float
    most_optimistic_hz: float
    missing: int
    false_secure: int | None  # None where it made no call
    false_secure_unwarned: int | None
    false_insecure: int | None
    cost_s: float
    ranked_by: tuple[float, ...]  # one for each of _MEASURES; less is better


def scores(rows: pd.DataFrame) -> list[Score]:
    """Least worst error first. ``rows`` needs a column ``nominal_hz``.

    So that silence never pays, even among good predictors, a missing value is ranked as an answer of no dip, and so
    of secure; or as the worst answer that any predictor gave for that trip, if that is worse.
    """
    ok = ok_rows(rows)
    if ok.empty:
        return []
    sizes_hz, dips_hz = ok.error_hz.abs(), ok.nominal_hz - ok.simulated_nadir_hz

    def or_worst(errors_hz: pd.Series) -> pd.Series:
        return errors_hz.fillna(errors_hz.groupby(ok.scenario).transform("max").fillna(dips_hz).clip(lower=dips_hz))

    ok = ok.assign(size_hz=sizes_hz, ranked_size_hz=or_worst(sizes_hz), ranked_error_hz=or_worst(ok.error_hz))
    tripped = rows[~rows.status.isin(NEVER_TRIPPED)]
    found = [_score(name, own, tripped[tripped.predictor == name]) for name, own in ok.groupby("predictor", sort=False)]
    return sorted(found, key=lambda score: (score.ranked_by, score.missing))


def _score(name: str, ok: pd.DataFrame, tripped: pd.DataFrame) -> Score:
    called, truth = tripped.predicted_verdict, tripped.simulated_verdict
    has_calls = called.isin([SECURE, INSECURE]).any()
    is_falsely_secure = (called == SECURE) & (truth != SECURE)
    false_secure = int(is_falsely_secure.sum()) if has_calls else None
    is_missing = ok.error_hz.isna()
    dodged = int((is_missing & (ok.simulated_verdict == INSECURE)).sum())
    dips_hz, cost_s = ok.nominal_hz - ok.simulated_nadir_hz, ok.predictor_wall_s[~is_missing].median()
    errors_hz = (ok.ranked_size_hz.max(), ok.ranked_size_hz.mean(), ok.ranked_error_hz.max())
    measures = (*errors_hz, math.nan if false_secure is None else false_secure + dodged, cost_s)
    return Score(
        name,
        ok.size_hz.max(),
        ok.size_hz.mean(),
        (ok.size_hz / dips_hz.where(dips_hz > 0)).mean(),
        ok.error_hz.max(),
        int(is_missing.sum()),
        false_secure,
        int((is_falsely_secure & (tripped.warning == "")).sum()) if has_calls else None,
        int(((called == INSECURE) & (truth == SECURE)).sum()) if has_calls else None,
        cost_s,
        tuple(math.inf if math.isnan(value) or not ok.error_hz.count() else value for value in measures),
    )


def ranking_table(name: str, caption: str, ranked: Sequence[Score], note: str = "") -> Table:
    rows = [
        [
            *(score.predictor, fixed(score.worst_hz, 4), fixed(score.mean_hz, 4)),
            *(fixed(100 * score.mean_share_of_dip, 1), fixed(score.most_optimistic_hz, 4, signed=True)),
            *(
                "" if count is None else str(count)
                for count in (score.false_secure, score.false_secure_unwarned, score.false_insecure)
            ),
            *(str(score.missing), significant(1e3 * score.cost_s, 2)),
        ]
        for score in ranked
    ]
    header = ["Predictor", "Worst (Hz)", "Mean (Hz)", "Mean (% of dip)", "Most optimistic (Hz)"]
    header += ["False secure", "Unwarned", "False insecure", "No value", "Cost (ms)"]
    return Table(name, caption, header, rows, note, shown_rows=len(rows))


def places_table(ranked: Sequence[Score]) -> Table:
    def place(score: Score, measure: int) -> str:
        value = score.ranked_by[measure]
        return "" if math.isinf(value) else str(1 + sum(other.ranked_by[measure] < value for other in ranked))

    rows = [[score.predictor, *(place(score, i) for i in range(len(_MEASURES)))] for score in ranked]
    caption, header = "Each predictor's place by each measure; 1 is best.", ["Predictor", *_MEASURES]
    return Table("places", caption, header, rows, shown_rows=len(rows))


def spread_table(name: str, caption: str, rows: pd.DataFrame, column: str, statistic: str, order: list[str]) -> Table:
    """A statistic of each predictor's absolute error, for each value of ``column``."""
    ok = ok_rows(rows)
    values = list(ok[column].unique())
    errors_hz = ok.error_hz.abs().groupby([ok.predictor, ok[column]]).agg(statistic)
    listed = [[predictor, *(fixed(errors_hz.get((predictor, v), math.nan), 4) for v in values)] for predictor in order]
    counts = ok.groupby(column).scenario.nunique()
    note = f"Columns hold different trips. With a nadir: {', '.join(f'{v} {counts[v]}' for v in values)}."
    if silent := ", ".join(ok.predictor[ok.error_hz.isna()].unique()):
        note += f" Trips with no value are left out, which may flatter {silent}."
    return Table(name, caption, ["Predictor", *values], listed, note, shown_rows=len(listed))
