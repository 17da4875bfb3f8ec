"""Accuracy against cost."""

import itertools
from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from harness.report.document import Picture
from harness.report.ranking import Ranked
from harness.report.style import is_narrow, panels, series_style, shared_legend, short


def accuracy_against_cost(ranked: Sequence[Ranked], predictors: Sequence[str], simulation_s: float) -> list[Picture]:
    shown = [one for one in ranked if one.cost_s > 0 and one.score.errors_hz[1] > 0]  # the axes are logarithmic

    def draw(width_in: float) -> Figure:
        figure, both = panels(2, width_in, columns=1 if is_narrow(width_in) else 2, height_in=2.3)
        for axes, one in itertools.product(both, shown):
            worst_hz, mean_hz, *_ = one.ranked_by  # or giving up on the hard trips would look best
            error_hz = mean_hz if axes is both[0] else worst_hz
            style = series_style(one.predictor, predictors) | {"linestyle": "none", "markersize": 6}
            label = short(one.predictor, 24) + (" *" if one.score.missing else "")
            axes.plot(1e3 * one.cost_s, error_hz, label=label, markeredgewidth=1.2, **style)
        for axes, kind in zip(both, ("Mean", "Worst"), strict=True):
            axes.axvline(1e3 * simulation_s, color="black", linewidth=0.8, label="the simulation's cost")
            axes.set(xscale="log", yscale="log", xlabel="Cost of one trip (ms)", ylabel=f"{kind} error (Hz)")
            axes.margins(0.08)
            for axis in (axes.xaxis, axes.yaxis):
                low, high = axis.get_view_interval()
                plain = FuncFormatter(lambda value, _: f"{value:g}")
                axis.set_major_formatter(plain)
                axis.set_minor_formatter(plain if high < 10 * low else NullFormatter())
        shared_legend(figure)
        return figure

    caption = "Accuracy against cost, over all grids. Lower and further left is better; costs are medians."
    if gaps := ", ".join(f"{one.predictor} {one.score.missing}" for one in shown if one.score.missing):
        caption += f" * Drawn as ranked, with a penalty for each trip with no value: {gaps}."
    return [Picture("accuracy_against_cost", caption, draw)] if shown else []
