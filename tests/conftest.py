import pytest

from harness import run_campaign
from tests.support import write_campaign


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The results folder of a small campaign. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("finished")
    run_campaign(write_campaign(folder), out=folder / "out")
    return folder / "out"
