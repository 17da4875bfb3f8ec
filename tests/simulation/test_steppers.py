"""The compiled stepper against ANDES's own."""

from pathlib import Path

import andes
import numpy as np
import pytest

from harness.campaign.plan import plan_campaign
from harness.campaign.source import load_campaign
from harness.execution.work import Workbench
from harness.grid.case import LoadModel
from harness.reading.case_file import read_case
from harness.simulation.audit import describe
from harness.simulation.loaded import LoadedGrid
from harness.simulation.trip import simulate_trip
from tests.support import GOVERNORS, LOSS, SETTINGS, bench, ieee39, nadir_hz, one_machine, slow, three_inverters

_PARTS = 8


def gap_hz(grid, trip, settings=SETTINGS):
    """ANDES's stepper is slow, so it stops just after the nadir."""
    ours = simulate_trip(grid, trip, settings)
    lowest_hz, lowest_s = ours.trajectory().lowest()
    until_s = max(np.ceil(2 * lowest_s) / 2 + 0.5, 1)
    theirs = simulate_trip(grid, trip, settings.model_copy(update={"stepper": "andes", "horizon_s": until_s}))
    assert theirs.time_s[-1] > min(lowest_s, ours.time_s[-1] - 0.1)
    return abs(theirs.trajectory().lowest()[0] - lowest_hz)


@pytest.mark.parametrize("part", [0, *(pytest.param(part, marks=slow) for part in range(1, _PARTS))])
@pytest.mark.parametrize("name", ["paper", "stressed", "sweep"])
def test_every_shipped_trip(name, part):
    campaign = load_campaign(name)
    for planned in plan_campaign(campaign)[::-1][part::_PARTS]:
        grid = Workbench(campaign.case, planned.variant).grid
        for trip in planned.trips({unit.label: unit.power_mw for unit in grid.parameters.units}):
            assert gap_hz(grid, trip, campaign.spec.solver) < 5e-4, (planned.name, trip)


@pytest.mark.parametrize("governor", ["TGOV1", "IEEEG1", "GAST", "HYGOV", "TGOV1DB"])
def test_binding_limits_of_a_governor(governor):
    assert gap_hz(LoadedGrid(one_machine(governor, GOVERNORS[governor])), LOSS) < 5e-4


@pytest.mark.parametrize(
    ("parameters", "inverters"),
    [
        ({"IEEEG1": {"UO": 0.02}}, ()),
        ({"IEEEG1": {"PMAX": 0.72}}, ()),
        ({"ESDC1A": {"VRMAX": 2.5}}, ()),
        ({}, three_inverters(step_mw=150, trigger_hz=59.9, droop_pu=0.01, current_limit_pu=0.8)),
    ],
)
def test_binding_limits_on_the_39_bus_grid(parameters, inverters):
    limited = bench(ieee39("standard"), *inverters, parameters=parameters, load_model=LoadModel()).grid
    assert gap_hz(limited, "35:1") < 5e-4


def test_a_trip_that_diverges_leaves_the_next_as_it_would_be_alone():
    case = read_case(Path(andes.get_case("wecc/wecc_full.xlsx")))
    grid = LoadedGrid(case)
    assert simulate_trip(grid, "78:1", SETTINGS).status == "lost-synchronism"
    simulate_trip(grid, "8:1", SETTINGS.model_copy(update={"stepper": "andes", "horizon_s": 1}))
    assert nadir_hz(grid, "8:1") == nadir_hz(LoadedGrid(case), "8:1")


def test_a_switched_shunt_is_left_to_andes_and_the_audit_says_so():
    grid = LoadedGrid(read_case(Path(andes.get_case("ieee14/ieee14_shuntsw.xlsx"))))
    assert "ShuntSw" in next(finding.text for finding in describe(grid).findings if finding.model == "stepper")
    short = SETTINGS.model_copy(update={"horizon_s": 2})
    runs = [simulate_trip(grid, "2:1", short.model_copy(update={"stepper": kind})) for kind in ("compiled", "andes")]
    assert runs[0].frequency_hz == runs[1].frequency_hz
