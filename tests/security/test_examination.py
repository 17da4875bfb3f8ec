"""Which tasks an operating point asks for, with made-up answers in place of the workers'."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from harness import Prediction
from harness.execution.tasks import Failure, Forecast
from harness.grid.case import Finding
from harness.grid.dispatch import Dispatch, Remark
from harness.grid.variant import Variant
from harness.security.limits import Limits, Relay
from harness.sfr.parameters import GridParameters, Unit
from harness.simulation.outcome import Description, Simulation, SolverSettings, Status
from harness.study.balance import missing_share
from harness.study.examination import Examination, Study, _new_findings
from harness.study.point import OperatingPoint, Policy, divides_by_speed
from harness.study.stream import studied
from tests.security.grids import two_survivors

GRID = GridParameters(
    60, (Unit("1:1", "1", True, 600, 300), Unit("2:2", "2", True, 100, 30), Unit("2:3", "2", True, 200, 100))
)
STUDY = Study(two_survivors(), SolverSettings(), Limits(60, 59.0))
POINT, SCREEN = OperatingPoint(Variant(), ("all",)), Policy("screen", ("network",))
NADIRS_HZ = {"1:1": 59.05, "2:2": 59.9, "2:3": 59.6}


def answer(task, description, true_hz):
    if task.result_type is Description:
        return description
    trip = task.arguments[3]
    if task.result_type is Forecast:
        return Forecast({"network": Prediction(NADIRS_HZ[trip], rocof_hz_per_s=-0.1)})
    time_s = np.linspace(0, 4, 9)
    frequency_hz = 60 - (60 - (NADIRS_HZ | true_hz)[trip]) * (1 - (time_s / 2 - 1) ** 2)
    return Simulation(Status.OK, "", tuple(time_s), tuple(frequency_hz), is_conclusive=True)


def examined(point=POINT, policy=SCREEN, study=STUDY, true_hz=None, status=Status.OK, findings=()):
    description, asked = Description(status, grid=GRID, findings=findings), []
    finished = SimpleNamespace(result=lambda task: answer(task, description, true_hz or {}), was_stored=lambda _: False)
    examination = Examination(study, point, policy, finished)
    for tasks in examination.rounds():
        asked += [task.arguments[3] for task in tasks if task.result_type is Simulation]
    return asked, examination.result().judged(study.limits)


@pytest.mark.parametrize(
    ("arguments", "trips"),
    [
        ({}, ["1:1"]),
        ({"true_hz": {"1:1": 58.9}}, ["1:1", "2:2", "2:3"]),
        ({"findings": (Finding("dropped", "LDSH", "", threshold_hz=59.58),)}, ["1:1", "2:3"]),
        ({"point": replace(POINT, always_simulated=("2:2",))}, ["2:2", "1:1"]),
        ({"point": replace(POINT, always_simulated=("2:2",)), "true_hz": {"2:2": 59.8}}, ["2:2", "1:1", "2:3"]),
        ({"point": replace(POINT, never_simulated=("1:1",))}, []),
        ({"point": replace(POINT, never_simulated=("1:1",)), "policy": Policy("run")}, ["2:2", "2:3"]),
        ({"point": replace(POINT, trip_choices=("largest",)), "policy": Policy("run")}, ["1:1"]),
        ({"policy": Policy("predict", ("network",))}, []),
        ({"policy": Policy("decide")}, ["1:1", "2:3", "2:2"]),
        ({"policy": Policy("decide"), "true_hz": {"2:3": 58.9}}, ["1:1", "2:3"]),
        ({"status": Status.NOT_AT_REST}, []),
        ({"status": Status.NOT_AT_REST, "study": replace(STUDY, accepts_flaws=True)}, ["1:1"]),
    ],
)
def test_what_is_simulated(arguments, trips):
    assert examined(**arguments)[0] == trips


def test_a_simulation_outranks_the_prediction_and_a_restless_grid_is_unknown():
    assert [trip.verdict.word for trip in examined(true_hz={"1:1": 58.99})[1].trips] == ["insecure", "secure", "secure"]
    assert {trip.verdict.word for trip in examined(status=Status.NOT_AT_REST)[1].trips} == {"unknown"}


def test_screening_allows_for_a_loss_that_should_have_been_larger():
    shrunk = Remark("short", "", unit="2:3", missing_mw=80)
    point = replace(POINT, dispatch=Dispatch({}, remarks=(shrunk,)))
    asked, result = examined(point)
    assert (asked, result.trips[2].evidence.uncertainty_hz) == (["1:1", "2:3"], pytest.approx(2 * 0.8 * 0.4))
    assert [missing_share([shrunk], GRID, trip) for trip in ("2:3", "2:2+2:3", "2:2")] == [0.8, 80 / 130, 0]


def test_a_sweep_is_not_blamed_for_a_trip_that_another_of_its_points_tries():
    point = replace(POINT, trip_choices=("2:2",))
    assert "1:1 (300 MW)" in examined(point)[1].remarks[0].text
    assert examined(replace(point, tried_elsewhere=("1:1", "2:3")))[1].remarks == ()


def test_a_finding_is_new_if_a_period_brings_it_or_makes_it_material():
    mild, grave, other = Finding("a", "A", ""), Finding("a", "A", "", is_material=True), Finding("a", "B", "")

    def new(before, after):
        return _new_findings(SimpleNamespace(findings=before), SimpleNamespace(findings=after))

    assert [new([mild], [grave, other]), new([grave], [mild]), new([mild], [mild])] == [[grave, other], [], []]


@pytest.mark.parametrize("mode", ["screen", "decide", "run", "predict"])
def test_the_limits_reach_the_worker_where_they_choose_what_it_simulates(mode):
    study, tasks = replace(STUDY, limits=Limits(60, 59.0, relays=(Relay("A", 59.5),)), accepts_flaws=True), []
    engine = SimpleNamespace(
        in_batches=lambda _, waiting, __: [tasks.append(task) or task for task in waiting],
        result=lambda _: Failure(Status.CRASHED, "lost"),
    )
    (result,) = studied(study, [POINT], Policy(mode), engine, "")
    assert tasks[0].arguments[2:4] == (study.limits if mode in ("screen", "decide") else Limits(60), True)
    assert (result.limits, result.status, [t.verdict.word for t in result.trips]) == (
        study.limits,
        "crashed",
        ["unknown"] * 3,
    )


def test_the_other_swing_equation_is_the_other_for_every_machine():
    swapped, _ = replace(POINT, swaps_swing_equation=True).applied_to(STUDY.case)
    assert [row["by_speed"] for row in swapped.tables["GENCLS"]] == [1, 1, 1]
    assert not divides_by_speed(replace(POINT, swaps_swing_equation=True).applied_to(swapped)[0])
