"""Quick grids for the tests of verdicts, and campaigns on them that need no files."""

from dataclasses import replace
from pathlib import Path

from harness import jobs
from harness.campaign.source import Campaign
from harness.campaign.spec import CampaignSpec
from harness.execution.engine import Progress, Resources
from harness.searches.sizing import search
from harness.study.point import OperatingPoint
from tests.support import LOSS, one_machine

GOVERNOR = {"R": 0.05, "T1": 0.4, "T2": 2, "T3": 7, "VMAX": 2}


def two_survivors(damping=3.0, governor="TGOV1", values=GOVERNOR, inertia_s=5.0, loss_mw=30.0):
    """``one_machine`` with a third, ungoverned machine at 100 MW, so that rotors can swing against each other."""
    case = one_machine(governor, values, loss_mw=loss_mw)
    large, small = case.tables["GENCLS"]
    third = {"idx": 3, "gen": 3, "bus": 2, "Sn": 200, "M": 8, "xd1": 0.3, "D": damping}
    tables = {
        "PV": [*case.tables["PV"], {"idx": 3, "bus": 2, "Sn": 200, "p0": 1.0, "Vn": 110, "_id": "3"}],
        "PQ": [row | {"p0": row["p0"] + 1.0} for row in case.tables["PQ"]],
        "GENCLS": [large | {"D": damping, "M": 2 * inertia_s}, small, third],
    }
    return replace(case, tables=case.tables | tables)


def short_of_headroom(deficit_mw):
    """The governor can give all but ``deficit_mw`` of the 30 MW, so frequency sinks by 0.01 Hz/s for each MW."""
    return one_machine("TGOV1", GOVERNOR | {"T2": 7, "VMAX": (330 - deficit_mw) / 600})


def campaign_on(case, *inverters, **keys):
    defaults = {
        "trips": [LOSS],
        "predictors": ["network"],
        "solver": {"horizon_s": 10, "step_s": 0.1},
        "loads": {"active_zip": [0, 0, 1]},
        "configurations": [{"name": "a", "inverters": inverters}],
    }
    return Campaign("test", "test", Path(), CampaignSpec(**defaults | keys), case, False, False, {})


def results_of(campaign, mode="run", out=None, *, draw=False):
    return jobs.run(campaign, mode, out, Resources(1), Progress(), draw=draw)


def size(case, settings, variant, ffr_type, trips, limits):
    return search.size(case, settings, limits, False, OperatingPoint(variant, tuple(trips)), ffr_type)
