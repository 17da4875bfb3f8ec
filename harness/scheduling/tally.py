"""Running totals over a schedule's rows, which are too many to keep."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

from harness.execution.admission import kind_of
from harness.grid.case import Finding
from harness.judging.rows import Row
from harness.judging.schedule_record import Score
from harness.scheduling.periods import gravest
from harness.security.limits import INSECURE, SECURE, UNKNOWN
from harness.simulation.outcome import Status


class Tally:
    def __init__(self, predictors: Iterable[str], declared_findings: Iterable[Finding]) -> None:
        self.scores = {name: Score() for name in predictors}
        self.statuses: dict[str, str] = {}
        self.verdicts: Counter[str] = Counter()
        self._declared = {kind_of(finding) for finding in declared_findings}
        self._findings: dict[tuple[str, str, str], tuple[Finding, str, int]] = {}

    def add_rows(self, rows: list[Row], period_verdict: str) -> None:
        """All those of one period."""
        calls = defaultdict(list)
        for row in rows:
            if row["scenario"] not in self.statuses:
                self.statuses[row["scenario"]] = row["status"]
                self.verdicts[row["verdict"]] += 1
            calls[row["predictor"]].append(row["predicted_verdict"])
            _score_error(self.scores[row["predictor"]], row)
            _score_call(self.scores[row["predictor"]], row)
        for name, words in calls.items():
            self.scores[name].false_secure_periods += (gravest(words), period_verdict) == (SECURE, INSECURE)
            self.scores[name].false_insecure_periods += (gravest(words), period_verdict) == (INSECURE, SECURE)

    def add_findings(self, findings: Iterable[Finding], period: str) -> None:
        for key, finding in {kind_of(finding): finding for finding in findings}.items():
            if key not in self._declared or finding.is_material:
                first, label, count = self._findings.get(key, (finding, period, 0))
                self._findings[key] = (first, label, count + 1)

    def findings(self) -> list[Finding]:
        """Those that the case as declared does not have."""
        return [
            replace(first, text=f"{first.text} [in period {label}{f' and {count - 1:,} more' if count > 1 else ''}]")
            for first, label, count in self._findings.values()
        ]


def _score_error(score: Score, row: Row) -> None:
    error_hz = row["error_hz"]
    if row["status"] != Status.OK:
        return
    if math.isnan(error_hz):
        score.missing += 1
        return
    score.compared += 1
    score.summed_error_hz += abs(error_hz)
    if score.most_optimistic_hz is None or error_hz > score.most_optimistic_hz:
        score.most_optimistic_hz = error_hz
    if abs(error_hz) >= score.worst_error_hz:
        score.worst_error_hz, score.worst_scenario = abs(error_hz), row["scenario"]


def _score_call(score: Score, row: Row) -> None:
    call, truth = row["predicted_verdict"], row["simulated_verdict"]
    if truth in (SECURE, INSECURE):
        score.judged += 1
        score.false_secure += (call, truth) == (SECURE, INSECURE)
        score.false_insecure += (call, truth) == (INSECURE, SECURE)
        score.no_call += call == UNKNOWN
    elif row["status"] == Status.NOT_SIMULATED:
        score.secure_against_leader += (call, row["verdict"]) == (SECURE, INSECURE)
