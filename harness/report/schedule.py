"""The sentences and tables that sum up a schedule, for the report and the terminal alike."""

import math
from collections import Counter

import pandas as pd

from harness.judging.rows import leading_predictor
from harness.report.document import Lead, Table, counted, fixed
from harness.report.security import TONES, reservations_of
from harness.report.summary import sensitivity_sentence
from harness.scheduling.periods import GRAVITY
from harness.scheduling.results import ScheduleResults
from harness.security.limits import INSECURE, SECURE, UNKNOWN
from harness.simulation.outcome import Status
from harness.study.balance import NOTABLE_SLACK_SHARE
from harness.wording import abridged


def _names(results: ScheduleResults, periods: pd.DataFrame) -> list[str]:
    if results.periods.configuration.nunique() == 1:
        return list(periods.period)
    return [f"{row.configuration}[{row.period}]" for row in periods.itertuples()]


def _least_secure_first(periods: pd.DataFrame) -> pd.DataFrame:
    ranked = periods.assign(gravity=periods.verdict.map(GRAVITY))
    return ranked.sort_values(["gravity", "nadir_hz"], na_position="first", kind="stable")


def lead(results: ScheduleResults) -> Lead:
    manifest, periods = results.manifest, results.periods
    configurations = periods.configuration.nunique()
    scope = f"{len(periods):,}" + (f" ({configurations} configurations)" if configurations > 1 else "")
    sentences = _work_sentences(results)
    if not manifest.limits():
        lowest = f"; the lowest nadir is {periods.nadir_hz.min():.3f} Hz" if periods.nadir_hz.notna().any() else ""
        text = f"Periods checked: {scope}{lowest}. No limit was given, so none is called secure."
        return Lead(" ".join([text, *sentences]), "doubtful")
    counts, worst = Counter(periods.verdict), _least_secure_first(periods).iloc[0]
    text = f"Against {manifest.limits()}, insecure periods: {counts[INSECURE]:,} of {scope}."
    if counts[UNKNOWN]:
        text += f" Unknown, and so not secure: {counts[UNKNOWN]:,}."
    is_predicted = manifest.mode == "predict"
    if worst.verdict != SECURE:
        title = "Predicted insecure" if is_predicted else "Insecure"
        title = title if worst.verdict == INSECURE else "Unknown: not shown to be secure"
        return Lead(" ".join([text, *sentences]), TONES[worst.verdict], title)
    if manifest.limit_hz:
        sentences.append(f"The least margin is {worst.margin_hz:.3f} Hz, in period {worst.period}.")
    reservations = [*reservations_of(manifest), *filter(None, [_slack_sentence(results)])]
    title = f"{'Predicted secure' if is_predicted else 'Secure'} in the {counted(len(periods), 'period')} checked"
    return Lead(
        " ".join([text, *sentences, *reservations]), "doubtful" if reservations or is_predicted else "calm", title
    )


def _work_sentences(results: ScheduleResults) -> list[str]:
    manifest, periods, statuses = results.manifest, results.periods, Counter(results.record.statuses)
    leader, spared = leading_predictor(manifest.predictors), statuses.pop(Status.NOT_SIMULATED, 0)
    sentences = [
        f"{status} in {counted(len(found), 'period')}: {abridged(_names(results, found))}."
        for status, found in periods[periods.status != Status.OK].groupby("status")
    ]
    failed = statuses - Counter({Status.OK: statuses[Status.OK]})
    if failed:
        listed = ", ".join(f"{count:,} {status}" for status, count in failed.most_common())
        sentences.append(f"Trips that gave no nadir: {listed}.")
    if manifest.mode == "screen":
        total = spared + statuses.total()
        sentences.append(f"Screening saved {spared:,} of {total:,} simulations: the {leader} predictor judges those.")
    elif manifest.mode == "predict":
        sentences.append(f"Nothing was simulated: the {leader} predictor judges.")
    return sentences


def _slack_sentence(results: ScheduleResults) -> str:
    periods = results.periods
    off = periods[periods.slack_excess_mw.abs() > NOTABLE_SLACK_SHARE * periods.load_mw]
    if off.empty:
        return ""
    worst = off.loc[off.slack_excess_mw.abs().idxmax()]
    return (
        f"In {counted(len(off), 'period')} the slack is far from its schedule, by up to {worst.slack_excess_mw:+,.0f} "
        f"MW ({worst.slack_unit}, in period {worst.period}): generation and load do not match, and the power flow's "
        "dispatch is the one judged."
    )


def cautions(results: ScheduleResults) -> list[str]:
    passed = results.periods[results.periods.relays_passed != ""]
    relays = (
        f"In {counted(len(passed), 'period')}, frequency passes the threshold of a relay that is not simulated, so the "
        f"real grid would shed load or lose a unit first: {passed.relays_passed.iloc[0]}."
        if len(passed)
        else ""
    )
    return [
        text for text in (_slack_sentence(results), relays, sensitivity_sentence(results.manifest.sensitivity)) if text
    ]


def least_secure_table(results: ScheduleResults) -> Table:
    """All periods that are not secure; if there is none, the five with the least margin."""
    periods, has_limits = _least_secure_first(results.periods), bool(results.manifest.limits())
    not_secure = periods[periods.verdict != SECURE]
    caption = "The periods that are not secure, least secure first." if has_limits else "The periods, deepest first."
    if not_secure.empty:
        not_secure, caption = periods[:5], "The periods with the least margin."
    rows = [
        [
            *(name, r.verdict, r.worst_trip, fixed(r.worst_loss_mw, 0), fixed(r.inertia_mws / 1e3, 1)),
            *(fixed(r.worst_nadir_hz), fixed(r.insecure_trips, 0), r.verdict_by, r.verdict_reason),
        ]
        for name, r in zip(_names(results, not_secure), not_secure.itertuples(), strict=True)
    ]
    header = ["Period", "Verdict", "Worst trip", "Loss (MW)", "Inertia (GW s)", "Nadir (Hz)", "Insecure trips", "By"]
    header.append("Why")
    if not has_limits:
        header, *rows = ([row[0], *row[2:6], row[8]] for row in (header, *rows))
    return Table("least_secure_periods", caption, header, rows, "Inertia is that of the machines, before the trip.", 24)


def causes_table(results: ScheduleResults) -> Table:
    insecure = results.periods[results.periods.verdict == INSECURE]
    rows = [
        [
            *(trip, str(len(own)), fixed(own.worst_loss_mw.min(), 0), fixed(own.worst_loss_mw.max(), 0)),
            *(fixed(own.inertia_mws.median() / 1e3, 1), fixed(own.worst_nadir_hz.min())),
            str(own.worst_nadir_hz.isna().sum()),
        ]
        for trip, own in sorted(insecure.groupby("worst_trip"), key=lambda pair: -len(pair[1]))
    ]
    header = ["Worst trip", "Periods", "Least loss (MW)", "Largest loss (MW)", "Median inertia (GW s)"]
    header += ["Lowest nadir (Hz)", "No nadir"]
    return Table("causes", "The insecure periods, by the trip that is worst in them.", header, rows, shown_rows=15)


def errors_table(results: ScheduleResults) -> Table:
    rows = [
        [
            name,
            fixed(s.worst_error_hz if s.compared else math.nan, 4),
            fixed(s.summed_error_hz / s.compared if s.compared else math.nan, 4),
            fixed(math.nan if s.most_optimistic_hz is None else s.most_optimistic_hz, 4, signed=True),
            *(str(s.compared), str(s.missing), s.worst_scenario),
        ]
        for name, s in results.record.scores.items()
        if s.compared or s.missing
    ]
    header = ["Predictor", "Worst (Hz)", "Mean (Hz)", "Most optimistic (Hz)", "Trips", "No value", "Worst trip"]
    note = "Error is predicted minus simulated, so positive is optimistic."
    if results.manifest.mode == "screen":
        note += " Screening simulates only trips near a limit or in doubt, so these are no sample of all trips."
    return Table("verdict", "Nadir error of each predictor, on the trips that were simulated.", header, rows, note)


def calls_table(results: ScheduleResults) -> Table:
    manifest, scores = results.manifest, results.record.scores
    if not manifest.limits() or not any(score.judged for score in scores.values()):
        return Table("", "", [], [])
    columns = {
        "Called secure, but insecure": "false_secure",
        "Called insecure, but secure": "false_insecure",
        "No call": "no_call",
        "Trips decided": "judged",
        "Periods falsely secure": "false_secure_periods",
        "Periods falsely insecure": "false_insecure_periods",
    }
    note = "Of the trips that a simulation decided. A predictor calls a period secure if it calls all its trips so."
    if manifest.mode == "screen":
        columns["Called secure, against network"] = "secure_against_leader"
        note += (
            " The last column counts the trips that were not simulated because network shows them plainly insecure. "
            "Periods are held against the screening's verdicts."
        )
    rows = [[name, *(str(getattr(score, field)) for field in columns.values())] for name, score in scores.items()]
    return Table("security", "How often each predictor's verdict is wrong.", ["Predictor", *columns], rows, note)
