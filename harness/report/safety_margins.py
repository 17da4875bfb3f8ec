"""The safety margins of a sampled sweep, for the report and the terminal alike."""

from harness.report.document import Table, fixed
from harness.results.manifest import Manifest, SafetyMargin
from harness.security.tolerance_bound import CONFIDENCE, COVERAGE


def margins_table(manifest: Manifest) -> Table:
    rows = [
        [
            margin.predictor,
            "" if margin.margin_hz is None else fixed(margin.margin_hz, 4),
            str(margin.samples),
            str(margin.unknown_samples),
            _why_none(margin),
        ]
        for margin in manifest.safety_margins
    ]
    header = ["Predictor", "Subtract (Hz)", "Samples", "With no error to measure", "Why there is no margin"]
    if not any(row[-1] for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]
    note = (
        f"Less its margin, a predictor is not optimistic on at least {100 * COVERAGE:g} % of the scenarios drawn as "
        f"this sweep draws them, with {100 * CONFIDENCE:g} % confidence for each predictor. It says nothing of other "
        "ranges, nor of how bad the rest are: 'nadir challenge' looks for those. A sample with no nadir or no "
        "prediction counts as optimistic without limit."
    )
    return Table("safety_margins", "Safety margin of each predictor.", header, rows, note)


def _why_none(margin: SafetyMargin) -> str:
    if margin.margin_hz is not None:
        return ""
    if margin.samples_needed is None:
        return "too many samples have no error to measure; more of the same would not help"
    about = "about " if margin.unknown_samples else ""
    more = max(margin.samples_needed - margin.samples, 1)
    return f"needs {about}{more} more: set samples = {margin.samples + more}, which draws all of them anew"
