"""What a folder's sizing answers, so that a new one can say what it replaced."""

from dataclasses import dataclass
from pathlib import Path

from harness.errors import InputError
from harness.results.tables import read_table

_LIMIT_UNITS = {
    "limit_hz": "Hz",
    "rocof_limit_hz_per_s": "Hz/s",
    "bus_limit_hz": "Hz at any bus",
    "bus_rocof_limit_hz_per_s": "Hz/s at any bus",
}
TRIP_SEPARATOR = "; "


@dataclass(frozen=True)
class SizingCoverage:
    limits: tuple[str, ...]
    trips: dict[str, frozenset[str]]  # of each configuration; empty if the release did not record them

    def replacement_notice(self, newer: "SizingCoverage", folder: Path) -> str:
        """Empty if the newer sizing answers the same question, for at least as much."""
        losses = []
        if self.limits != newer.limits:
            losses.append(f"the amounts for {' and '.join(self.limits)}")
        if gone := self.trips.keys() - newer.trips.keys():
            losses.append(f"{len(gone)} of its {len(self.trips)} configurations or periods")
        if untried := sum(len(trips - newer.trips[name]) for name, trips in self.trips.items() if name not in gone):
            losses.append(f"{untried} of the trips that it held")
        if not losses:
            return ""
        return (
            f"This run replaced the sizing in {folder}, and lacks {' and '.join(losses)}. To get it back, run the "
            f"earlier command again: it reuses the work in {folder / 'store'}. To keep both, give each its own --out."
        )


def read_sizing_coverage(folder: Path) -> SizingCoverage | None:
    """None where there is no sound sizing.csv."""
    if not (folder / "sizing.csv").is_file():
        return None
    try:
        rows = read_table(folder / "sizing.csv", ("configuration", "ffr_type", "limit_hz"))
    except InputError:
        return None
    first = rows.iloc[0]
    return SizingCoverage(
        tuple(f"{first[column]:g} {unit}" for column, unit in _LIMIT_UNITS.items() if first.get(column, 0) > 0),
        {
            row["configuration"] + row.get("period", ""): frozenset(
                filter(None, row.get("trips", "").split(TRIP_SEPARATOR))
            )
            for row in rows.to_dict("records")
        },
    )
