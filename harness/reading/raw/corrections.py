"""Impedance correction tables: how a transformer's impedance follows its tap or phase shift."""

from itertools import pairwise

import numpy as np

from harness.grid.case import Finding
from harness.reading.psse_fields import Record
from harness.reading.raw.sections import Entry, RawFile
from harness.wording import abridged


class CorrectionTables:
    def __init__(self, raw: RawFile) -> None:
        self._is_complex = raw.version >= 34
        self._entries = {int(entry[0].number(0, None)): entry for entry in raw.sections["impedance correction"]}
        self._missing: set[int] = set()
        self._applied = 0

    def factor(self, line: Record, position: int, ratio: float, shift_deg: float) -> complex:
        """For the winding whose record names a table at ``position``."""
        number = int(line.number(position))
        if number not in self._entries:
            self._missing |= {number} - {0}
            return 1.0
        self._applied += 1
        settings, factors = zip(*self._points(self._entries[number]), strict=True)
        is_by_angle = settings[0] < 0.5 or settings[-1] > 1.5  # PSS/E's rule
        return complex(np.interp(shift_deg if is_by_angle else ratio, settings, factors))

    def _points(self, entry: Entry) -> list[tuple[float, complex]]:
        values = [line.number(i) for line in entry for i in range(len(line.fields))][1:]
        width = 3 if self._is_complex else 2
        points = []
        for start in range(0, len(values) - 1, width):
            setting, *parts = values[start : start + width]
            if not any(parts):  # zeros fill or end the table
                break
            points.append((setting, complex(*parts)))
        if not points or any(low >= high for (low, _), (high, _) in pairwise(points)):
            form = "T, Re(F), Im(F)" if self._is_complex else "T, F"
            raise entry[0].error(f"an impedance correction table needs points '{form}' with T rising")
        return points

    def findings(self) -> list[Finding]:
        findings = []
        if self._entries:
            text = f"{len(self._entries)} tables are applied to {self._applied} windings, at their saved taps"
            findings.append(Finding("note", "impedance correction", text))
        if self._missing:
            numbers = abridged([str(number) for number in sorted(self._missing)])
            text = f"transformers name tables that the file does not hold ({numbers}), and keep their nominal impedance"
            findings.append(Finding("dropped", "impedance correction", text))
        return findings
