"""The example's one table, and its page."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from harness.example import day
from harness.example.attempts import Example
from harness.report import constraints_report, terms
from harness.report.document import Block, Document, Lead, Picture, Table, counted, fixed, sections_of
from harness.report.publish import publish
from harness.report.schedule_figures import LIMIT_COLOR, label_periods
from harness.report.style import panels, shared_legend
from harness.results.folder import ResultsFolder
from harness.security.verdict import INSECURE, UNKNOWN

ASSUMED = "Costs, demand, wind and the limit are assumed, so the costs compare the four ways and describe no market."
_WAYS = {
    "no constraint": ("the least cost", "#777777", "x"),
    "inertia floor": (
        f"at least {day.INERTIA_FLOOR_MWS / 1e3:g} GW s of machines, which leaves 1 Hz/s after the largest loss",
        "#E69F00",
        "^",
    ),
    "formula": ("constraints fitted to closed-form, the formula of Dong et al., and taken on trust", "#0072B2", "s"),
    "ours": (
        "constraints fitted to network and checked by simulation; an hour that fails is tightened",
        "#D55E00",
        "o",
    ),
}


def comparison_table(example: Example) -> Table:
    cheapest, rows = example.attempts[0].cost, []
    for attempt in example.attempts:
        periods = attempt.checked.periods
        rows.append(
            [
                *(
                    attempt.name,
                    fixed(attempt.cost / 1e3, 0),
                    fixed(100 * (attempt.cost / cheapest - 1), 1, signed=True),
                ),
                *(str((periods.verdict == word).sum()) for word in (INSECURE, UNKNOWN)),
                *(str(periods.nadir_hz.isna().sum()), fixed(periods.nadir_hz.min()), fixed(attempt.ffr_mwh, 0)),
            ]
        )
    header = ["Constraint", "Cost (thousand $)", "Extra (%)", "Insecure hours", "Unknown hours", "Hours with no nadir"]
    caption = f"A day of unit commitment against {example.constrained.limits}, with every trip simulated."
    return Table("commitment", caption, [*header, "Lowest nadir (Hz)", "FFR (MWh)"], rows, ASSUMED)


def hours_lines(example: Example) -> list[str]:
    def listed(hours: list[str]) -> str:
        return "all" if len(hours) == len(day.DEMAND_MW) else ", ".join(hours) or "none"

    return [f"Hours that are not secure, {one.name}: {listed(one.hours_not_secure)}." for one in example.attempts]


def lead(example: Example) -> Lead:
    ours = example.attempts[-1]
    effort = "No hour had to be tightened."
    if ours.failed_before:
        rounds = counted(len(ours.failed_before), "round")
        effort = f"At first {counted(ours.failed_before[0], 'hour')} failed; tightening took {rounds}."
    if hours := ours.hours_not_secure:
        return Lead(f"{effort} Hours left: {len(hours)}.", "alarming", "The day is not secure")
    extra = 100 * (ours.cost / example.attempts[0].cost - 1)
    return Lead(f"They cost {extra:.1f} % more. {effort}", "calm", "With our constraints no hour is insecure")


def _draw(example: Example, width_in: float) -> Figure:
    figure, all_axes = panels(2, width_in, columns=1, height_in=1.6, labels=("", "Lowest nadir (Hz)"))
    limit_hz = example.constrained.limits.nadir_hz
    for axes, attempts in zip(all_axes, (example.attempts, example.attempts[2:]), strict=True):
        for attempt in attempts:
            (_, color, marker), nadirs_hz = _WAYS[attempt.name], attempt.checked.periods.nadir_hz
            axes.plot(np.arange(len(nadirs_hz)), nadirs_hz, color=color, marker=marker, mfc="none", label=attempt.name)
        axes.axhline(limit_hz, color=LIMIT_COLOR, linewidth=0.8, linestyle="--", label="limit")
        label_periods(axes, list(example.attempts[0].checked.periods.period), width_in)
    all_axes[0].set_xlabel("")
    shared_legend(figure)
    return figure


def write_example_page(example: Example, folder: ResultsFolder) -> None:
    manifest = example.attempts[-1].checked.manifest
    caption = "Each hour's lowest simulated nadir, and below near the limit. In a gap, a trip has no nadir."
    contents: dict[str, Sequence[Block]] = {
        "Cost and security": [
            lead(example),
            comparison_table(example),
            [f"{name}: {text}." for name, (text, _, _) in _WAYS.items()],
            Picture("commitment", caption, partial(_draw, example)),
            hours_lines(example),
            "Each of the four has a folder beside this page, with PyPSA's dispatch and its report.",
            terms.secure_sentence(manifest.limits()),
            "Not checked:",
            manifest.not_checked,
        ],
        "Our constraints": [
            constraints_report.lead(example.constrained),
            constraints_report.range_lines(example.constrained)[:2],
        ],
        "The grid": [[manifest.description, *terms.grid_lines(manifest)]],
    }
    subtitle = "Scheduled by PyPSA and HiGHS on one bus, and simulated on the 39-bus grid."
    publish(Document("A day of unit commitment", subtitle, "", sections_of(contents)), folder, "example")
