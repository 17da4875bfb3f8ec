"""The security verdicts, their reasons and what they leave out, for the report and the terminal alike."""

from collections import Counter
from typing import Any

import pandas as pd

from harness.judging.results import OWN_REFERENCE, Manifest, Results
from harness.judging.rows import leading_predictor
from harness.report.document import Lead, Table, Tone, counted, fixed
from harness.report.statistics import failed_scenarios
from harness.security.limits import INSECURE, SECURE, UNKNOWN, Evidence
from harness.security.unchecked import LARGER_INFEED

DOUBTFUL_DATA = ("mismatch", "implausible")  # kinds of finding
_ORDER = {INSECURE: 0, UNKNOWN: 1, SECURE: 2}
TONES: dict[str, Tone] = {INSECURE: "alarming", UNKNOWN: "doubtful", SECURE: "calm"}
_MOST_NAMED = 3  # of each verdict, beside the lead


def standing_verdicts(results: Results) -> pd.DataFrame:
    """The leading predictor's row of each scenario, least secure first where there is a limit."""
    leader = leading_predictor(results.manifest.predictors)
    trips = results.rows[results.rows.predictor == leader]
    is_predicted = trips.status == "not-simulated"
    if "verdict" not in trips:  # the first release recorded only the two verdicts that these come from
        predicted = trips.predicted_verdict.mask((trips.predicted_verdict == SECURE) & (trips.warning != ""), UNKNOWN)
        reference = trips.reference.map(lambda label: "simulation" if label == OWN_REFERENCE else "recording")
        trips = trips.assign(
            verdict=predicted.where(is_predicted, trips.simulated_verdict),
            verdict_by=reference.mask(is_predicted, leader),
            verdict_reason=trips.warning.where(is_predicted, trips.status_detail),
            relays_passed="",
        )
    trips = trips.assign(
        nadir_hz=trips.predicted_nadir_hz.where(is_predicted, trips.simulated_nadir_hz),
        rocof_hz_per_s=trips.predicted_rocof_hz_per_s.where(is_predicted, trips.simulated_rocof_hz_per_s),
        rank=trips.verdict.map(_ORDER),
    )
    if "verdict" not in results.rows:
        trips = trips.assign(verdict_reason=[_reason_in_hindsight(r, results) for r in trips.itertuples()])
    return trips.sort_values(["rank", "nadir_hz"], na_position="first") if results.manifest.limits() else trips


def _reason_in_hindsight(row: Any, results: Results) -> str:
    verdict = results.manifest.limits().judge(Evidence(row.nadir_hz, row.rocof_hz_per_s))
    if verdict.word == row.verdict and row.status in ("ok", "not-simulated") and verdict.word != UNKNOWN:
        return verdict.reason
    return row.verdict_reason or row.status


def security_leads(results: Results) -> list[Lead]:
    """One for our trips and one for the recordings, the graver first. None without a limit."""
    if not results.manifest.limits():
        return []
    parts = ((results.own(), _trips_lead), (results.recorded(), _recordings_lead))
    leads = [lead_of(part) for part, lead_of in parts if not part.rows.empty]
    return sorted(leads, key=lambda lead: list(TONES.values()).index(lead.tone))


def _trips_lead(results: Results) -> Lead:
    manifest, trips = results.manifest, standing_verdicts(results)
    worst, leader = trips.iloc[0], leading_predictor(manifest.predictors)
    is_insecure, is_predicted = trips.verdict == INSECURE, trips.status == "not-simulated"
    count = f"Against {manifest.limits()}, insecure trips: {is_insecure.sum()} of {len(trips)}"
    if is_insecure.any() and is_predicted.any() and not is_predicted.all():
        by_predictor = (is_insecure & is_predicted).sum()
        count += f" ({is_insecure.sum() - by_predictor} by simulation, {by_predictor} by {leader} alone)"
    sentences = [f"{count}."]
    if undecided := (trips.verdict == UNKNOWN).sum():
        sentences.append(f"Unknown, and so not secure: {undecided}.")
    if failed := Counter(failed_scenarios(trips).status):
        listed = ", ".join(f"{number} {status}" for status, number in failed.most_common())
        sentences.append(f"Runs that gave no nadir: {listed}.")
    if manifest.mode == "screen":
        sentences.append(
            f"Screening saved {is_predicted.sum()} of {counted(len(trips), 'simulation')}: "
            f"those trips are judged by the {leader} predictor alone."
        )
    elif is_predicted.any():
        sentences.append(f"Nothing was simulated: the {leader} predictor judges.")
    if worst.verdict != SECURE:
        title = "Unknown: not shown to be secure" if worst.verdict == UNKNOWN else "Insecure"
        title = "Predicted insecure" if is_insecure.any() and is_predicted[is_insecure].all() else title
        return Lead(" ".join(sentences), TONES[worst.verdict], title)
    if manifest.limit_hz:
        margin_hz = manifest.limits().margin_hz(worst.nadir_hz)
        sentences.append(f"The deepest, {worst.scenario}, stays {margin_hz:.3f} Hz above the limit.")
    reservations = reservations_of(manifest)
    title = f"{'Predicted secure' if is_predicted.all() else 'Secure'} in the {counted(len(trips), 'trip')} checked"
    return Lead(" ".join(sentences + reservations), "doubtful" if reservations or is_predicted.all() else "calm", title)


def reservations_of(manifest: Manifest) -> list[str]:
    """What must not be left to the small print under the word secure."""
    sentences = larger_infeed_sentences(manifest.not_checked)
    alternatives = manifest.sensitivity.alternatives if manifest.sensitivity else []
    sentences += [f"With {a.change}, the deepest trip is {a.verdict}." for a in alternatives if a.verdict != SECURE]
    if any(finding.kind in DOUBTFUL_DATA for finding in manifest.audit):
        sentences.append("The audit doubts some of the case's data.")
    return [*sentences, "The case is flawed, so this may not hold."] if manifest.caveat else sentences


def larger_infeed_sentences(not_checked: list[str]) -> list[str]:
    is_left_out = any(LARGER_INFEED in item for item in not_checked)
    return ["A larger infeed was not tripped, and its loss may be insecure."] if is_left_out else []


def _recordings_lead(results: Results) -> Lead:
    verdicts = standing_verdicts(results).verdict
    counts = ", ".join(f"{count} {word}" for word, count in Counter(verdicts).items())
    titles = {
        INSECURE: "A recorded event is insecure",
        UNKNOWN: "A recorded event could not be judged",
        SECURE: "The recorded events are secure",
    }
    worst = verdicts.iloc[0]
    return Lead(f"Recordings against {results.manifest.limits()}: {counts}.", TONES[worst], titles[worst])


def not_secure_lines(results: Results) -> list[str]:
    """The worst few of each kind, with their reasons."""
    lines = []
    for noun, part in (("trip", results.own()), ("recording", results.recorded())):
        trips = standing_verdicts(part)
        for word in (INSECURE, UNKNOWN):
            found = trips[trips.verdict == word]
            for reason, names in found[:_MOST_NAMED].groupby("verdict_reason", sort=False).scenario:
                lines.append(f"{', '.join(names)} {'is' if len(names) == 1 else 'are'} {word}: {reason}.")
            if more := len(found[_MOST_NAMED:]):
                lines.append(f"The tables of verdicts below have {counted(more, f'more {word} {noun}')}.")
    return lines


def bus_sentence(results: Results) -> str:
    """Every other figure is of the mean frequency, which single buses undercut."""
    rows = results.own().rows
    if "simulated_bus_nadir_hz" not in rows:
        return ""
    rows = rows.dropna(subset=["simulated_bus_nadir_hz", "simulated_bus_rocof_hz_per_s"])
    if rows.empty:
        return ""
    lowest, steepest = (
        rows.loc[rows.simulated_bus_nadir_hz.idxmin()],
        rows.loc[rows.simulated_bus_rocof_hz_per_s.abs().idxmax()],
    )
    return (
        f"At single buses, the lowest simulated frequency is {lowest.simulated_bus_nadir_hz:.3f} Hz (bus "
        f"{lowest.simulated_nadir_bus}, in {lowest.scenario}), and the fastest change "
        f"{abs(steepest.simulated_bus_rocof_hz_per_s):.3f} Hz/s (bus {steepest.simulated_rocof_bus}, "
        f"in {steepest.scenario})."
    )


def relay_sentence(results: Results) -> str:
    """Said with or without a limit, since such a nadir is not the real grid's."""
    trips = standing_verdicts(results)
    passed = trips[trips.relays_passed != ""].sort_values("nadir_hz", na_position="first")
    if passed.empty:
        return ""
    deepest = passed.iloc[0]
    return (
        f"In {counted(len(passed), 'scenario')}, frequency passes the threshold of a relay that is not simulated, so "
        f"the real grid would shed load or lose a unit first. The deepest, {deepest.scenario}, passes "
        f"{deepest.relays_passed}."
    )


def not_checked_items(results: Results) -> list[str]:
    if not results.manifest.limits():
        return []
    return results.manifest.not_checked or ["not recorded by the release that wrote these results; run them again"]


def verdicts_table(results: Results) -> Table:
    limits = results.manifest.limits()
    rows = [
        [
            *(r.scenario, r.verdict, fixed(r.loss_mw, 0), fixed(r.nadir_hz)),
            *(fixed(limits.margin_hz(r.nadir_hz), signed=True), fixed(r.rocof_hz_per_s)),
            *(r.verdict_by, r.verdict_reason),
        ]
        for r in standing_verdicts(results).itertuples()
    ]
    header = ["Scenario", "Verdict", "Loss (MW)", "Nadir (Hz)", "Margin (Hz)", "RoCoF (Hz/s)", "By", "Why"]
    note = "The margin is the nadir minus the limit." if limits.nadir_hz else ""
    return Table("trip_verdicts", "Each trip's verdict, least secure first.", header, rows, note)


def wrong_calls_table(results: Results) -> Table:
    judged = results.rows[results.rows.simulated_verdict.isin([SECURE, INSECURE])]
    rows = []
    for (reference, predictor), group in judged.groupby(["reference", "predictor"], sort=False):
        calls = Counter(zip(group.predicted_verdict, group.simulated_verdict, strict=True))
        counts = (calls[SECURE, INSECURE], calls[INSECURE, SECURE], (group.predicted_verdict == UNKNOWN).sum())
        name = predictor if reference == OWN_REFERENCE else f"{predictor}, against {reference}"
        rows.append([name, *map(str, (*counts, len(group)))])
    header = ["Predictor", "Called secure, but insecure", "Called insecure, but secure", "No call", "Simulated trips"]
    note = "A trip that diverges, loses synchronism, oscillates ever more or moves 10 % from nominal is insecure."
    return Table("security", "How often each predictor's verdict is wrong.", header, rows, note)
