"""The report of a schedule. Its size does not grow with the number of periods."""

from collections.abc import Sequence

from harness.report import schedule, terms
from harness.report.campaign_report import grid_blocks
from harness.report.document import Block, Document, counted, sections_of
from harness.report.provenance import provenance_lines
from harness.report.publish import publish
from harness.report.schedule_figures import least_secure_trips, over_time
from harness.results.folder import ResultsFolder
from harness.scheduling.results import ScheduleResults

_PERIOD = (
    "Each period has its own commitment, power flow and trips, and is secure if all its trips are. A scenario is one "
    "trip in one period, named CONFIGURATION[PERIOD]/BUS:UNIT. periods.csv has each period, and results.csv each trip."
)


def write_schedule_report(results: ScheduleResults, folder: ResultsFolder) -> None:
    manifest, record = results.manifest, results.record
    limits = manifest.limits()
    contents: dict[str, Sequence[Block]] = {
        "Security" if limits else "The schedule": [
            schedule.lead(results),
            *over_time(results),
            schedule.causes_table(results),
            schedule.least_secure_table(results),
            *schedule.cautions(results),
            "Not checked:" if manifest.not_checked else "",
            manifest.not_checked,
        ],
        "Predictors": [
            terms.PREDICTOR,
            schedule.calls_table(results),
            schedule.errors_table(results),
            "Nothing was simulated, so their errors and false calls are not known."
            if manifest.mode == "predict"
            else "",
            terms.predictor_lines(manifest.predictors),
            *least_secure_trips(results),
        ],
        "How to read this page": [
            [
                f"{terms.NADIR} {terms.rocof_line(manifest.solver.rocof_window_s)}",
                *([terms.secure_sentence(limits)] if limits else []),
                _PERIOD,
                *record.notes,
            ]
        ],
        "The grid": grid_blocks(manifest),
        "Provenance": [provenance_lines(manifest, has_simulated=manifest.mode != "predict")],
    }
    subtitle = f"{counted(record.periods, 'period')} of {record.file}, on {manifest.grid}."
    document = Document(
        f"Frequency nadir over a schedule: {manifest.name}", subtitle, manifest.caveat, sections_of(contents)
    )
    publish(document, folder, "report")
