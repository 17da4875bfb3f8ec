"""Files of every released format still open whole."""

import json
import shutil

import pandas as pd
import pytest

from harness.campaign.plan import plan_campaign
from harness.campaign.source import load_campaign
from harness.results.gate import Criteria, check_results
from harness.results.stored import read_results
from harness.results.tables import table_bytes
from tests.support import ROOT, nadir, slow


@pytest.mark.parametrize("folder", sorted((ROOT / "tests" / "data").glob("format_*")), ids=lambda path: path.name)
def test_released_files(folder, tmp_path):
    results = read_results(folder / "results")
    planned = [
        f"{g.name}/{trip}" for g in plan_campaign(load_campaign(folder / "campaign.toml")) for trip in g.trips({})
    ]
    assert planned == list(results.manifest.statuses)
    assert table_bytes(results.rows) == (folder / "results" / "results.csv").read_bytes()
    assert results.trace(planned[0]).simulated_hz.min() == pytest.approx(results.rows.simulated_nadir_hz[0], abs=1e-3)
    checks, _ = check_results(folder / "results", Criteria(baseline=folder / "results" / "results.csv"))
    assert all(check.passed for check in checks)
    assert "1 ok" in nadir("report", shutil.copytree(folder / "results", tmp_path / "results"))


@pytest.mark.parametrize("name", ["paper", "sizing", "format_1"])
@slow
def test_released_columns_are_still_written(name, tmp_path):
    data, folder = ROOT / "tests" / "data", ROOT / "reports" / name
    if name == "format_1":
        nadir("run", data / name / "campaign.toml", "--limit-hz", 59.9, "--out", folder := tmp_path)
    for file, columns in json.loads((data / "released_columns.json").read_text("utf-8"))[name].items():
        assert set(columns) <= set(pd.read_csv(folder / file)), file
