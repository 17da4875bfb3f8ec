"""One look for all figures. Series differ in dashes and markers too, so they survive printing in grey."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from harness.predictors import BUILT_IN

WIDTH_IN = 7.1  # two columns of a paper

_STYLES = [
    ("#0072B2", (0, (5, 2)), "s"),
    ("#E69F00", (0, (1, 1.2)), "^"),
    ("#777777", (0, (3, 3)), "x"),
    ("#009E73", (0, (5, 1.5, 1, 1.5)), "D"),
    ("#D55E00", (0, (2.5, 2.5)), "+"),
    ("#CC79A7", (0, (7, 1.5, 1, 1.5, 1, 1.5)), "v"),
    ("#56B4E9", (0, (9, 3)), "p"),
]


def plot_style() -> AbstractContextManager[Any]:
    settings = {
        **{"font.size": 8, "axes.titlesize": 8.5, "legend.frameon": False, "pdf.fonttype": 42},
        **{"axes.spines.top": False, "axes.spines.right": False, "axes.formatter.useoffset": False},
        **{"axes.grid": True, "grid.color": "#e6e6e6", "grid.linewidth": 0.5, "axes.axisbelow": True},
        **{
            "lines.linewidth": 1.2,
            "lines.markersize": 4,
            "lines.markeredgewidth": 0.8,
            "hatch.linewidth": 0.5,
        },
        "text.parse_math": False,  # users' names stay text
    }
    return matplotlib.style.context(["default", settings])


def series_style(predictor: str, predictors: Sequence[str]) -> dict[str, Any]:
    custom = [name for name in predictors if name not in BUILT_IN]
    place = BUILT_IN.index(predictor) if predictor in BUILT_IN else len(BUILT_IN) + custom.index(predictor) % 2
    color, dashes, marker = _STYLES[place]
    return {"color": color, "linestyle": dashes, "marker": marker, "markerfacecolor": "none"}


def panels(count: int, columns: int = 3, height_in: float = 2.1) -> tuple[Figure, list[Any]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure((WIDTH_IN, height_in * rows + (0.4 if rows > 1 else 0.9)), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def shared_legend(figure: Figure) -> None:
    entries = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    columns = len(entries) if sum(len(label) + 8 for label in entries) < 105 else 3
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=max(columns, 1), handlelength=2.8)


def short(text: str, length: int = 36) -> str:
    return text if len(text) <= length else f"{text[: length - 9]}…{text[-8:]}"
