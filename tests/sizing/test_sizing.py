import math
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest

from harness.campaign.source import load_campaign
from harness.execution.work import Workbench
from harness.grid.variant import Inverter, Variant
from harness.searches.sizing import search
from harness.searches.sizing.answer import Sizing
from harness.security.limits import Limits
from harness.simulation.outcome import SolverSettings
from tests.security.grids import short_of_headroom, size
from tests.security.made_up import point, simulated, spared
from tests.support import CONSTANT_POWER, LOSS, SETTINGS, bench, nadir, nadir_hz, one_machine, slow, write_campaign

CASE = one_machine("TGOV1N")
QUICK = SolverSettings(horizon_s=5, step_s=0.1)


def sized(ffr_type, limit_hz, **settings):
    variant = Variant((Inverter(bus="1", rating_mva=200, **settings),), load_model=CONSTANT_POWER)
    return size(CASE, SETTINGS, variant, ffr_type, [LOSS], Limits(60, limit_hz))


@pytest.mark.parametrize(
    ("ffr_type", "setting"),
    [
        ("step", lambda mw: {"step_mw": mw}),
        ("droop", lambda mw_per_hz: {"droop_pu": 200 / 60 / mw_per_hz}),
        ("inertia", lambda mws: {"inertia_s": mws / 200}),
    ],
)
def test_the_amount_holds_when_declared_in_its_stated_unit(ffr_type, setting):
    sizing = sized(ffr_type, 59.69)
    assert sizing.status == "ok"
    assert 59.69 <= nadir_hz(bench(CASE, {"bus": 1, "rating_mva": 200, **setting(sizing.amount)}).grid) <= 59.70
    assert sizing.largest_secure_loss_mw == pytest.approx(30, rel=0.04)
    amounts = [amount for _, amount in sizing.boundary]
    assert amounts == sorted(amounts, reverse=True)


@slow
def test_simulation_corrects_a_predictor_that_is_far_off(monkeypatch):
    real = Workbench.predict
    monkeypatch.setattr(Workbench, "predict", lambda *a: replace(p := real(*a), nadir_hz=60 + 1.3 * (p.nadir_hz - 60)))
    sizing = sized("step", 59.8)
    assert sizing.status == "ok"
    assert 1 < sizing.simulations <= 4
    assert 59.8 <= sizing.verified_nadir_hz <= 59.81


def test_already_secure_and_unreachable():
    secure = sized("droop", 59.0)
    assert (secure.status, secure.amount) == ("already-secure", 0)
    assert secure.declared_secure_loss_mw == pytest.approx(30 / (60 - secure.verified_nadir_hz), rel=0.01)
    short = sized("step", 59.9, headroom_mw=5)
    assert short.status == "unreachable"
    assert "headroom" in short.reason
    assert short.verified_nadir_hz < 59.9


@slow
def test_the_command_follows_the_trip_that_really_is_the_worst(tmp_path, monkeypatch):
    body = '[[configurations]]\nname = "a"\ninverters = [{ bus = 4, rating_mva = 300 }, { replace = "2:PV" }]'
    source = write_campaign(tmp_path, body)
    nadir("size", source, "--limit-hz", 59.85, "--out", tmp_path / "out")
    row = pd.read_csv(tmp_path / "out" / "sizing.csv").iloc[0]
    assert (row.ffr_type, row.status, row.unit, row.worst_trip) == ("step", "ok", "MW", "2:2")
    assert 59.85 <= row.verified_nadir_hz <= 59.86

    # A predictor that takes the wrong trip for the worst is caught by simulating the others.
    real = Workbench.predict
    monkeypatch.setattr(
        Workbench,
        "predict",
        lambda *a: replace(p := real(*a), nadir_hz=p.nadir_hz + 0.1 * (a[2] == "2:2"), warning="doubtful"),
    )
    campaign = load_campaign(source)
    variant = Variant(campaign.spec.configurations[0].inverters)
    misled = size(campaign.case, campaign.spec.solver, variant, "step", ["2:2", "2:PV"], Limits(60, 59.85))
    assert (misled.status, misled.worst_trip) == ("ok", "2:2")
    assert misled.amount == pytest.approx(row.amount, rel=0.1)


def test_a_trip_that_is_still_falling_is_not_already_secure():
    variant = Variant((Inverter(bus="1", rating_mva=20, headroom_mw=0),), load_model=CONSTANT_POWER)
    sizing = size(short_of_headroom(1), QUICK, variant, "step", [LOSS], Limits(60, 58.5))
    assert sizing.status == "undecided"
    assert "still falling" in sizing.reason


def test_the_rocof_limit_sets_the_amount():
    variant = Variant((Inverter(bus="1", rating_mva=200, step_start_s=0, step_full_s=0),), load_model=CONSTANT_POWER)
    sizing = size(CASE, QUICK, variant, "step", [LOSS], Limits(60, 59, 0.1))
    assert (sizing.status, sizing.reason) == ("ok", "set by the RoCoF limit")
    assert -0.1 <= sizing.verified_rocof_hz_per_s <= -0.098
    assert sizing.amount == pytest.approx(30 - 0.1 * 6000 / 60, rel=0.05)  # the swing equation alone
    assert sizing.largest_secure_loss_mw == pytest.approx(30, rel=0.02)


def test_what_the_simulation_cannot_tell_is_undecided():
    sizing = sized("step", 59.8, step_mw=1, hold_s=2000)
    assert (sizing.status, math.isnan(sizing.amount)) == ("undecided", True)
    assert "released after 2000 s" in sizing.reason


@pytest.mark.parametrize(
    ("other", "status", "worst_trip"),
    [
        (spared("b", 59.55), "ok", "a"),
        (simulated("b", 59.7), "ok", "a"),
        (simulated("b", 59.55), "ok", "b"),
        (simulated("b", 59.9, doubt="still falling"), "undecided", "b"),
        (simulated("b", 59.4), "unreachable", "b"),
        (spared("b", 59.0), "unreachable", "b"),
    ],
)
def test_every_other_trip_has_its_say(other, status, worst_trip, monkeypatch):
    limits = Limits(60, 59.5)
    answers = {"a": Sizing("step", "ok", amount=5, worst_trip="a", verified_nadir_hz=59.6)}
    answers["b"] = Sizing("step", "unreachable", worst_trip="b")
    monkeypatch.setattr(search, "size_for_trip", lambda _, trip: answers[trip])
    monkeypatch.setattr(search, "_all_trips", lambda *_: point(limits, simulated("c", 59.8), other))
    dial = SimpleNamespace(study=SimpleNamespace(limits=limits), kind="step", predicted=lambda *_: other.evidence)
    sizing = search._with_all_trips(dial, "a")
    assert (sizing.status, sizing.worst_trip, math.isnan(sizing.amount)) == (status, worst_trip, status != "ok")
