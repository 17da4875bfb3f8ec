"""The example's tightening. CI runs the example itself."""

from types import SimpleNamespace

import pandas as pd
import pytest

from harness.example import attempts as run


def test_only_failing_hours_are_tightened_until_none_fails(monkeypatch):
    """Stands in for a scheduler whose hours gain just the margin that they are given."""
    loose_hz = pd.Series({"00:00": 0.02, "01:00": -0.03, "02:00": -0.08})
    given = []

    def attempt(name, constrain, failed):
        given.append(constrain.keywords["margin_hz"])
        margins_hz = loose_hz + given[-1]
        verdicts = (margins_hz >= 0).map({True: "secure", False: "insecure"})
        periods = pd.DataFrame({"verdict": verdicts, "margin_hz": margins_hz.where(margins_hz > -0.05)})
        checked = SimpleNamespace(periods=periods.rename_axis("period").reset_index())
        return run.Attempt(name, 0.0, 0.0, None, checked, failed)

    example = run.ExampleRun(None, None, None)
    monkeypatch.setattr(example, "_attempt", attempt)
    last = example.tightened(None)
    assert (last.hours_not_secure, last.failed_before) == ([], (2, 1))
    assert list(given[-1]) == pytest.approx([0, 0.035, 0.085])
