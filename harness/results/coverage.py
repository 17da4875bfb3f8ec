"""What a folder's report covers, so that a run can say when it replaces a fuller one."""

from dataclasses import dataclass
from pathlib import Path

from harness.errors import InputError
from harness.files import read_json
from harness.simulation.outcome import Status


@dataclass(frozen=True)
class Coverage:
    name: str
    created: str
    scenarios: frozenset[str]
    simulated: frozenset[str]
    predictors: frozenset[str]

    def replacement_notice(self, newer: "Coverage", folder: Path) -> str:
        """Empty if the newer report covers all that this one did."""
        losses = []
        if gone := self.scenarios - newer.scenarios:
            losses.append(f"{len(gone)} of its {len(self.scenarios)} scenarios")
        if unsimulated := (self.simulated & newer.scenarios) - newer.simulated:
            losses.append(f"the simulations of {len(unsimulated)} of its {len(self.scenarios)} scenarios")
        if predictors := sorted(self.predictors - newer.predictors):
            losses.append(f"the rows of {', '.join(predictors)}")
        if not losses:
            return ""
        return (
            f"This run replaced a fuller report in {folder} ({self.name}, of {self.created}), and lacks "
            f"{' and '.join(losses)}. To get it back, run the earlier command again: it reuses the simulations in "
            f"{folder / 'store'}. To keep both, give each its own --out."
        )


def read_coverage(folder: Path) -> Coverage | None:
    """None where there is no sound manifest."""
    try:
        manifest = read_json(folder / "manifest.json")
        statuses = manifest["statuses"]
        simulated = frozenset(name for name, status in statuses.items() if status != Status.NOT_SIMULATED)
        predictors = frozenset(map(str, manifest["predictors"]))
        return Coverage(manifest["name"], manifest["created"], frozenset(statuses), simulated, predictors)
    except (InputError, KeyError, TypeError, AttributeError):
        return None
