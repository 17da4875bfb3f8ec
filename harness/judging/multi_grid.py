"""The results of a campaign over several grids. Each grid keeps its own frequency, limits and audit."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from pydantic import BaseModel, Field

from harness.errors import InputError
from harness.files import read_json
from harness.judging.results import (
    FORMAT_VERSION,
    Manifest,
    Results,
    as_frame,
    read_manifest,
    read_results,
    read_tables,
    save_results,
)
from harness.results.folder import ResultsFolder
from harness.schema import check_format_version, validated


class MultiGridManifest(BaseModel):
    format_version: int = FORMAT_VERSION
    name: str
    description: str
    created: str
    caveat: str
    mode: str
    predictors: list[str]
    max_error_hz: dict[str, float]
    statuses: dict[str, str]  # of every scenario
    grids: dict[str, Manifest] = Field(min_length=1)

    def has_limits(self) -> bool:
        return any(manifest.limits() for manifest in self.grids.values())


@dataclass(frozen=True)
class MultiGridResults:
    manifest: MultiGridManifest
    rows: pd.DataFrame
    scenarios: pd.DataFrame
    path: Path

    def by_grid(self) -> dict[str, Results]:
        rows, scenarios = self.rows, self.scenarios
        return {
            name: Results(manifest, rows[rows.grid == name], scenarios[scenarios.grid == name], self.path)
            for name, manifest in self.manifest.grids.items()
        }

    def has_any_result(self) -> bool:
        return any(results.has_any_result() for results in self.by_grid().values())

    def save(self, folder: ResultsFolder) -> None:
        save_results(self.manifest, self.rows, self.scenarios, folder)


def joined(by_grid: dict[str, Results]) -> MultiGridResults:
    manifests = {name: results.manifest for name, results in by_grid.items()}
    first = next(iter(by_grid.values()))
    caveat = " ".join(f"{name}: {manifest.caveat}" for name, manifest in manifests.items() if manifest.caveat)
    manifest = MultiGridManifest(
        **first.manifest.model_dump(include={"name", "description", "created", "mode", "predictors", "max_error_hz"}),
        caveat=caveat,
        statuses={scenario: status for own in manifests.values() for scenario, status in own.statuses.items()},
        grids=manifests,
    )

    def together(frames: list[pd.DataFrame]) -> pd.DataFrame:
        """Each row keeps the caveat of its own grid."""
        rows = [row for frame in frames for row in frame.to_dict("records")]
        return as_frame(rows, "").assign(caveat=[row["caveat"] for row in rows])

    parts = by_grid.values()
    return MultiGridResults(
        manifest, together([part.rows for part in parts]), together([part.scenarios for part in parts]), first.path
    )


def read_any_manifest(folder: Path) -> Manifest | MultiGridManifest:
    path = folder / "manifest.json"
    values = read_json(path) if path.exists() else None
    if not (isinstance(values, dict) and "grids" in values):
        return read_manifest(folder)
    check_format_version(path, values.get("format_version"), FORMAT_VERSION)
    return validated(MultiGridManifest, values, str(path))


def read_any_results(folder: Path) -> Results | MultiGridResults:
    manifest = read_any_manifest(folder)
    if isinstance(manifest, Manifest):
        return read_results(folder)
    swept = next(iter(manifest.grids.values())).swept
    rows, scenarios = read_tables(folder, swept, ("grid", "predictor_wall_s"), ("grid",))
    if unmatched := set(rows.grid) ^ set(manifest.grids):
        raise InputError(f"{folder / 'results.csv'}: it and manifest.json disagree on the grid {min(unmatched)!r}")
    return MultiGridResults(manifest, rows, scenarios, folder)
