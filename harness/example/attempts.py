"""Schedule the day four ways, and simulate every trip of every hour."""

import logging
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from harness import jobs
from harness.campaign.source import Campaign, Overrides, load_campaign
from harness.delimited import csv_bytes
from harness.errors import InputError
from harness.example import day
from harness.execution.engine import Progress, Resources
from harness.files import shipped_folder
from harness.grid.units import case_units
from harness.results.folder import ResultsFolder
from harness.results.stored import Results
from harness.searches.constraining.pypsa_model import add_nadir_constraints
from harness.searches.constraining.rounds import Constrained, Request
from harness.security.verdict import SECURE

# Wide, since a secure schedule lies far from the cheapest. The formula's constraints are taken on trust.
OURS = Request("network", power_range=0.4, switches=3, samples=400, checks=100)
FORMULA = Request("closed-form", power_range=0.4, switches=3, samples=400, checks=0)
_MOST_TIGHTENINGS, _TIGHTENING_HZ, _BLIND_TIGHTENING_HZ = 6, 0.005, 0.05
_NAMES_FILE = "unit_names.csv"


@dataclass(frozen=True)
class Attempt:
    name: str
    cost: float
    ffr_mwh: float
    dispatch: Path
    checked: Results
    failed_before: tuple[int, ...] = ()  # hours, before each tightening

    @property
    def hours_not_secure(self) -> list[str]:
        periods = self.checked.periods
        return list(periods.period[periods.verdict != SECURE])


@dataclass(frozen=True)
class Example:
    attempts: list[Attempt]  # ours last
    constrained: Constrained


def require_extra() -> None:
    if not (find_spec("pypsa") and find_spec("highspy")):
        raise InputError("the example needs PyPSA and HiGHS, an optional extra: pip install '.[pypsa]' in a clone")


class ExampleRun:
    def __init__(self, folder: ResultsFolder, resources: Resources, progress: Progress) -> None:
        self._folder, self._resources, self._progress = folder, resources, progress

    def run(self) -> Example:
        logging.basicConfig(level=logging.ERROR)  # first, or PyPSA sets it to tell of every step
        self._folder.write(_NAMES_FILE, csv_bytes(["name", "unit"], day.UNIT_NAMES.items()))
        inertia_mws = {unit.label: unit.inertia_mws for unit in case_units(self._campaign(None).case)}
        free = self._attempt("no constraint", lambda _: None)
        floor = self._attempt("inertia floor", partial(day.add_inertia_floor, inertia_mws=inertia_mws))
        formula_file, _ = self._constraints("formula", FORMULA, free)
        formula = self._attempt("formula", lambda network: add_nadir_constraints(network, formula_file, day.UNIT_NAMES))
        file, constrained = self._constraints("ours", OURS, free)
        return Example([free, floor, formula, self.tightened(file)], constrained)

    def tightened(self, constraints: Path) -> Attempt:
        """Each hour that fails gets a margin as large as its shortfall, and the day is solved again."""
        margins_hz: Any = 0.0
        failed: tuple[int, ...] = ()
        for _ in range(_MOST_TIGHTENINGS + 1):
            add = partial(
                add_nadir_constraints, constraints=constraints, unit_names=day.UNIT_NAMES, margin_hz=margins_hz
            )
            attempt = self._attempt("ours", add, failed)
            if not attempt.hours_not_secure:
                break
            failed += (len(attempt.hours_not_secure),)
            hours = attempt.checked.periods.set_index("period")
            shortfall_hz = (_TIGHTENING_HZ - hours.margin_hz).where(hours.margin_hz < 0, _BLIND_TIGHTENING_HZ)
            margins_hz += shortfall_hz.where(hours.verdict != SECURE, 0.0)
        return attempt

    def _campaign(self, dispatch: Path | None) -> Campaign:
        names = self._folder.path / _NAMES_FILE if dispatch else None
        overrides = Overrides(dispatch=dispatch, unit_names=names, predictors=["closed-form", "network"])
        return load_campaign(shipped_folder() / "commitment.toml", overrides)

    def _constraints(self, name: str, request: Request, around: Attempt) -> tuple[Path, Constrained]:
        self._progress.say(f"Making constraints from {request.predictor}.")
        out = self._folder.path / name
        found = jobs.constrain(self._campaign(around.dispatch), request, out, self._resources, self._progress)
        return out / "constraints.csv", found

    def _attempt(self, name: str, constrain: Callable[[Any], None], failed: tuple[int, ...] = ()) -> Attempt:
        self._progress.say(f"Scheduling the day: {name}{', tightened' if failed else ''}.")
        stem = name.replace(" ", "-")
        with warnings.catch_warnings(action="ignore"), tempfile.TemporaryDirectory(prefix="nadir-") as exported:
            network = day.solve_day(constrain)
            network.export_to_csv_folder(exported)
            for file in ("generators-p.csv", "snapshots.csv"):
                self._folder.write(f"{stem}/{file}", Path(exported, file).read_bytes())
        dispatch = self._folder.path / stem / "generators-p.csv"
        campaign = self._campaign(dispatch)
        checked = jobs.run(campaign, "run", dispatch.parent, self._resources, self._progress)
        power_mw: pd.DataFrame = network.generators_t.p
        ffr_mwh = float(power_mw.filter(like="FFR").to_numpy().sum())
        return Attempt(name, float(network.objective), ffr_mwh, dispatch, checked, failed)
