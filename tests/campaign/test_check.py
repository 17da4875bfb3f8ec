import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from harness import InputError, assert_campaign_passes
from harness.execution import work
from harness.results.gate import Criteria, check_results
from tests.support import nadir, slow, write_campaign


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "out")


def failed(folder, **criteria):
    return [check.name for check in check_results(folder, Criteria(**criteria))[0] if not check.passed]


def edit(folder, change):
    rows = change(pd.read_csv(folder / "results.csv"))
    rows.assign(error_hz=rows.predicted_nadir_hz - rows.simulated_nadir_hz).to_csv(folder / "results.csv", index=False)


def test_exit_statuses_and_junit(finished, tmp_path):
    assert "PASS" in nadir("check", finished, "--max-error-hz", 1, "--baseline", finished / "results.csv")
    output = nadir("check", finished, "--max-error-hz", 1e-5, "--junit", tmp_path / "j.xml", status=1)
    worst_hz = pd.read_csv(finished / "results.csv").query("predictor == 'closed-form'").error_hz.abs().max()
    assert f"{worst_hz:.4f} Hz  1e-05 Hz" in output
    (failure,) = ElementTree.parse(tmp_path / "j.xml").findall(".//testcase[failure]")
    assert failure.get("name") == "closed-form: worst error"
    assert "manifest.json" in nadir("check", tmp_path, "--max-error-hz", 1, status=2)


@pytest.mark.parametrize("criteria", [{}, {"max_error_hz": float("nan")}, {"max_error_hz": 1, "predictor": "netwrk"}])
def test_a_check_that_could_not_fail_is_refused(finished, criteria):
    with pytest.raises(InputError):
        failed(finished, **criteria)


def shifted(rows, column, by_hz, predictor=None):
    rows.loc[(rows.predictor == predictor) | (predictor is None), column] += by_hz
    return rows


@pytest.mark.parametrize(
    ("change", "names"),
    [
        (lambda r: shifted(r, "predicted_nadir_hz", 0.02, "network"), ["network: predictor got worse"]),
        (lambda r: shifted(r, "simulated_nadir_hz", 0.02), ["simulation moved"]),
        (lambda r: shifted(shifted(r, "simulated_nadir_hz", 0.02), "predicted_nadir_hz", 0.02), ["simulation moved"]),
        (lambda r: shifted(r, "simulated_nadir_hz", -0.02), ["simulation moved"]),
        (lambda r: shifted(r, "predicted_nadir_hz", -0.02, "network"), ["network: predictor got worse"]),
        (lambda r: r.assign(predicted_nadir_hz=r.simulated_nadir_hz), []),
    ],
)
def test_a_worse_predictor_is_told_from_a_moved_simulation(out, finished, change, names):
    edit(out, change)
    assert failed(out, baseline=finished / "results.csv") == names


@pytest.mark.parametrize(
    "change",
    [
        lambda r: r[r.scenario != "base/2:2"],
        lambda r: r.assign(status=np.where(r.scenario == "base/2:2", "diverged", r.status)),
        lambda r: r.assign(predicted_nadir_hz=r.predicted_nadir_hz.mask(r.index == 0)),
        lambda r: r.assign(simulated_nadir_hz=r.simulated_nadir_hz.mask(r.index == 0)),
        lambda r: r[:0],
    ],
    ids=["missing", "status", "NaN prediction", "NaN simulation", "empty"],
)
def test_gaps_fail_with_or_without_a_baseline(out, finished, change):
    edit(out, change)
    assert failed(out, max_error_hz=9)
    assert failed(out, baseline=finished)


@pytest.mark.parametrize(
    "options", [{"sep": ";", "decimal": ","}, {"sep": "\t", "float_format": "%.3f"}, {"decimal": ","}]
)
def test_a_baseline_that_went_through_a_spreadsheet(out, tmp_path, options):
    rows = pd.read_csv(out / "results.csv").rename(columns=str.upper)
    text = "Baseline of March\n\n" + rows[::-1][rows.columns[::-1]].to_csv(index=False, **options) + "\nTotal\n"
    (tmp_path / "b.csv").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert failed(out, baseline=tmp_path / "b.csv") == []
    edit(out, lambda r: shifted(r, "simulated_nadir_hz", 0.005))
    assert failed(out, baseline=tmp_path / "b.csv") == ["simulation moved"]


@slow
def test_a_broken_predictor_fails_the_gate(finished, tmp_path, monkeypatch):
    source = write_campaign(tmp_path, "[check.max_error_hz]\nnetwork = 0.01")
    assert_campaign_passes(source, baseline=finished)
    real = work.predict_network
    monkeypatch.setattr(work, "predict_network", lambda *a: replace(p := real(*a), nadir_hz=p.nadir_hz + 0.03))
    with pytest.raises(AssertionError, match=r"(?s)network: worst error .*FAIL.*network: predictor got worse .*FAIL"):
        assert_campaign_passes(source, baseline=finished)


@pytest.mark.parametrize("by_hz", [0.02, -0.02])
def test_an_error_counts_on_either_side_and_whichever_column_shows_it(out, by_hz):
    limit, rows = {"max_error_hz": 0.01, "predictor": "network"}, pd.read_csv(out / "results.csv")
    for column in ("predicted_nadir_hz", "error_hz"):
        shifted(rows.copy(), column, by_hz, "network").to_csv(out / "results.csv", index=False)
        assert failed(out, **limit) == ["network: worst error"]
        assert failed(out, **limit | {"max_error_hz": 0.03}) == []


@pytest.mark.parametrize(
    ("before", "after", "is_worse"),
    [
        ("ok", "no-nadir", True),
        ("no-nadir", "diverged", True),
        ("diverged", "power-flow-failed", True),
        ("no-nadir", "not-simulated", True),
        ("diverged", "no-nadir", False),
        ("diverged", "lost-synchronism", False),
    ],
)
def test_which_status_is_worse(out, tmp_path, before, after, is_worse):
    rows = pd.read_csv(out / "results.csv")
    for status, path in ((before, tmp_path / "b.csv"), (after, out / "results.csv")):
        rows.assign(status=rows.status.mask(rows.scenario == "base/2:2", status)).to_csv(path, index=False)
    assert ("statuses worse than the baseline's" in failed(out, baseline=tmp_path / "b.csv")) == is_worse
