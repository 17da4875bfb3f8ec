import json
import shutil

import pytest

from harness.results.folder import open_folder


@pytest.mark.parametrize(
    ("change", "lacks"),
    [
        ({"statuses": {"base/2:2": "ok"}}, "1 of its 2 scenarios"),
        ({"statuses": {"base/2:2": "ok", "base/2:PV": "not-simulated"}}, "the simulations of 1"),
        (
            {"predictors": ["closed-form", "textbook", "as-printed", "network", "effective-loss"]},
            "the rows of multi-machine",
        ),
        ({"statuses": {"base/2:2": "ok", "base/2:PV": "diverged", "base/1:1": "ok"}}, None),
    ],
)
def test_only_a_run_that_covers_less_says_what_it_replaced(finished, tmp_path, change, lacks):
    shutil.copy(finished / "manifest.json", tmp_path)
    manifest, said = json.loads((tmp_path / "manifest.json").read_text("utf-8")), []
    with open_folder(tmp_path, said.append) as folder:
        folder.write("manifest.json", json.dumps(manifest | change).encode())
    assert len(said) == (1 if lacks else 0)
    assert all(lacks in text and "To get it back" in text for text in said)
