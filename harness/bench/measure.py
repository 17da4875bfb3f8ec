"""Measurements, and how they are shown."""

import contextlib
import subprocess
import sys
import time
from dataclasses import dataclass

import psutil

from harness.report.document import Table, plain_text, significant


@dataclass(frozen=True)
class Measurement:
    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None


def measurements_text(title: str, measurements: list[Measurement]) -> str:
    def number(value: float) -> str:
        return f"{float(significant(value)):,.0f}" if value >= 1000 else significant(value)

    rows = []
    for m in measurements:
        target, verdict = " ", " "
        if m.at_least is not None:
            target, verdict = f"at least {m.at_least:,}", "met" if m.value >= m.at_least else "MISSED"
        if m.at_most is not None:
            target, verdict = f"at most {m.at_most:,}", "met" if m.value <= m.at_most else "MISSED"
        rows.append([m.name, f"{number(m.value)} {m.unit}", target, verdict])
    return plain_text(Table("", "", [title, "Measured", "Target", ""], rows))


def measure_process(*arguments: str) -> tuple[float, float]:
    """Wall seconds and peak resident MB of a fresh Python process with all of its children."""
    started, peak = time.perf_counter(), 0
    with psutil.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, sum(member.memory_info().rss for member in (process, *process.children())))
            time.sleep(0.02 if time.perf_counter() - started < 5 else 0.25)
    if process.returncode:
        raise RuntimeError(f"the benchmark's own process ended with status {process.returncode}")
    return time.perf_counter() - started, peak / 1e6
