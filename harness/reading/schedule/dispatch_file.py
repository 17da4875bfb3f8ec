"""A dispatch file as a schedule, held against the units that it sets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.grid.dispatch import Dispatch, Roster
from harness.grid.units import CaseUnit
from harness.reading.schedule.headings import Headings, Term, read_names
from harness.reading.schedule.layout import Column, Layout, read_layout
from harness.reading.schedule.megawatts import decimal_mark, megawatts
from harness.sfr.kernel import Floats
from harness.wording import abridged

_ZERO_MW = 1e-5  # a solver's zero
_ROUNDING_MW = 0.051
_OTHER_EXPORTS = ("storage_units-p.csv", "stores-p.csv", "links-p1.csv")  # of PyPSA


@dataclass(frozen=True)
class Schedule:
    labels: list[str]
    terms: list[Term]
    values_mw: Floats  # a row for each period, a column for each term
    notes: tuple[str, ...] = ()  # what a user might not expect of how it was read

    def dispatch(self, period: int) -> Dispatch:
        by_kind: dict[str, dict[str, float]] = {"power_mw": {}, "ffr_mw": {}, "load_mw": {}}
        for term, value_mw in zip(self.terms, self.values_mw[period].tolist(), strict=True):
            by_kind[term.kind][term.unit] = value_mw
        return Dispatch(by_kind["power_mw"], by_kind["ffr_mw"], by_kind["load_mw"].get(""))


def read_schedule(path: Path, names_path: Path | None, rosters: Sequence[Roster]) -> Schedule:
    """``rosters`` has one for each configuration. A column need not apply to all of them."""
    units = {label: unit for roster in rosters for label, unit in (roster.units | roster.spares).items()}
    headings = Headings(units)
    names = read_names(names_path, headings) if names_path else {}
    layout = read_layout(path, headings, names)
    # PyPSA leaves a generator that never runs out of its export.
    absent = [term for name in layout.absent_names if (term := names[name]) and term.unit]
    terms = list(dict.fromkeys([*(column.term for column in layout.columns), *absent]))
    values_mw = np.zeros((len(layout.periods), len(terms)))
    mark = decimal_mark(row[column.place] for _, row in layout.periods for column in layout.columns)
    for column in layout.columns:
        largest_mw = units[column.term.unit].rating_mva if column.term.unit else math.inf
        values_mw[:, terms.index(column.term)] += _values_mw(layout, column, mark, largest_mw)
    values_mw[np.abs(values_mw) < _ZERO_MW] = 0.0
    by_term = dict(zip(terms, values_mw.T, strict=True))
    for column in layout.columns:
        _check(layout, column, by_term, rosters)
    return Schedule(layout.labels, terms, values_mw, (*_notes(layout, by_term, rosters), *_beside_notes(path)))


def _values_mw(layout: Layout, column: Column, mark: str, largest_mw: float) -> list[float]:
    values_mw = []
    for number, row in layout.periods:
        try:
            values_mw.append(megawatts(row[column.place], mark, layout.cells.separator, largest_mw))
        except ValueError as error:
            raise layout.cells.error(number, column.place, str(error), column.heading) from None
    return values_mw


def _check(layout: Layout, column: Column, by_term: dict[Term, Floats], rosters: Sequence[Roster]) -> None:
    label, values_mw = column.term.unit, by_term[column.term]

    def refuse(is_wrong: np.ndarray, cause: str) -> None:
        if is_wrong.any():
            first = int(is_wrong.argmax())
            text = f"in period {layout.labels[first]}, {values_mw[first]:,.6g} MW {cause}"
            raise layout.cells.error(layout.periods[first][0], column.place, text, column.heading)

    if column.term.kind == "load_mw":
        refuse(values_mw <= 0, "is no load; every period needs a positive one")
    elif column.term.kind == "power_mw":
        for unit in (unit for roster in rosters if (unit := (roster.units | roster.spares).get(label))):
            largest_mw = largest_power_mw(unit)
            refuse(np.abs(values_mw) > largest_mw + _ROUNDING_MW, f"is beyond its rating of {unit.rating_mva:,g} MVA")
            np.clip(values_mw, -largest_mw, largest_mw, out=values_mw)
            if unit.is_machine and unit.scheduled_mw >= 0:
                refuse(values_mw < 0, "would drive a machine that does not draw power in the case")
    else:
        holders = [roster.units[label] for roster in rosters if label in roster.inverters]
        if not holders:
            cause = f"{label} is no FFR inverter; declare it among a configuration's inverters"
            raise layout.cells.error(layout.header_row, column.place, cause, column.heading)
        refuse(values_mw < 0, "of FFR is negative")
        power_mw = by_term.get(Term("power_mw", label))
        if power_mw is not None:
            hint = "for an idle battery, give it a small power or no power column"
            refuse((power_mw == 0) & (values_mw > 0), f"of FFR is held by a unit that is offline; {hint}")
        for unit in holders:
            total_mw = values_mw + (unit.scheduled_mw if power_mw is None else power_mw)
            cause = f"of FFR and its output together are beyond its rating of {unit.rating_mva:,g} MVA"
            refuse(total_mw > unit.rating_mva + 2 * _ROUNDING_MW, cause)


def largest_power_mw(unit: CaseUnit) -> float:
    """Some files run a unit beyond its rating, and a period may do as they do."""
    return max(unit.rating_mva, abs(unit.scheduled_mw))


def _notes(layout: Layout, by_term: dict[Term, Floats], rosters: Sequence[Roster]) -> list[str]:
    units = {label: unit for roster in rosters for label, unit in roster.units.items()}
    set_mw = {term.unit: values_mw for term, values_mw in by_term.items() if term.kind == "power_mw"}
    listed = {
        "These names have no column, which is how PyPSA exports a generator that never runs, so they give nothing": (
            layout.absent_names
        ),
        "These units have no column, so they stay as in the case": [label for label in units if label not in set_mw],
        "These units run at 0 MW in the case, but 0 means offline here; leave out their columns to keep them": [
            label for label, unit in units.items() if unit.scheduled_mw == 0 and not np.all(set_mw.get(label, 1))
        ],
        "These columns have no effect in a configuration that lacks the inverter": [
            str(term)
            for term in by_term
            for have in ([r.inverters if term.kind == "ffr_mw" else r.units | r.spares for r in rosters],)
            if term.unit and not all(term.unit in labels for labels in have)
        ],
    }
    notes = [f"{text}: {abridged(labels)}." for text, labels in listed.items() if labels]
    if Term("load_mw") in by_term:
        notes.append(f"load_mw takes the place of {rosters[0].load_mw:,.1f} MW, the main island's load in the case.")
    return notes


def _beside_notes(path: Path) -> list[str]:
    others = [name for name in _OTHER_EXPORTS if path.name == "generators-p.csv" and path.with_name(name).is_file()]
    text = "is not read, so what it feeds in is missing from generation and load alike; copy its columns over."
    return [f"{name} {text}" for name in others]
