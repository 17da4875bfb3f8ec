"""What is measured on a frequency trace, whoever produced it."""

from dataclasses import dataclass
from math import nan

import numpy as np
from numpy.typing import NDArray

_SMALLEST_DIP_HZ = 1e-5
_SHORTEST_RECOVERY_S = 0.5


@dataclass(frozen=True)
class Trajectory:
    """Frequency against strictly increasing time, counted from the trip."""

    time_s: NDArray[np.float64]
    frequency_hz: NDArray[np.float64]

    def lowest(self) -> tuple[float, float]:
        """The lowest frequency and its time, from a parabola through the three nearest samples."""
        i = int(np.argmin(self.frequency_hz))
        if 0 < i < self.time_s.size - 1:
            (t0, t1, t2), (f0, f1, f2) = self.time_s[i - 1 : i + 2], self.frequency_hz[i - 1 : i + 2]
            left, right = (f1 - f0) / (t1 - t0), (f2 - f1) / (t2 - t1)
            bend = (right - left) / (t2 - t0)
            # Very uneven samples would let the parabola dive far below all three.
            if bend > 0 and 0.1 < (t1 - t0) / (t2 - t1) < 10:
                slope = left + bend * (t1 - t0)
                return float(f1 - slope**2 / (4 * bend)), float(t1 - slope / (2 * bend))
        return float(self.frequency_hz[i]), float(self.time_s[i])

    def rocof_hz_per_s(self, window_s: float) -> float:
        """Mean rate of change over the first ``window_s`` after the trip; negative for a fall."""
        if self.time_s[-1] < window_s:
            return nan
        start_hz, end_hz = np.interp([0, window_s], self.time_s, self.frequency_hz)
        return float((end_hz - start_hz) / window_s)

    def why_no_nadir(self) -> str:
        """Empty if the lowest point is a turning point that the rest of the trace does not threaten."""
        i = int(np.argmin(self.frequency_hz))
        end_s, depth_hz = self.time_s[-1], self.frequency_hz[0] - self.frequency_hz[i]
        if depth_hz < _SMALLEST_DIP_HZ:
            return "frequency does not fall after the trip"
        if end_s - self.time_s[i] < _SHORTEST_RECOVERY_S:
            return f"frequency is still falling when the trace ends at {end_s:.3g} s"
        if self.frequency_hz[i:].max() - self.frequency_hz[i] < _SMALLEST_DIP_HZ:
            return "frequency settles without turning"
        tail_s = np.linspace(max(0.8 * end_s, self.time_s[i]), end_s, 50)
        trend = np.polyfit(tail_s - end_s, np.interp(tail_s, self.time_s, self.frequency_hz), 1)
        if np.polyval(trend, end_s / 3) < self.frequency_hz[i]:
            return f"frequency is heading below its lowest point when the trace ends at {end_s:.3g} s"
        return ""


def allowed_error_hz(dip_hz: float) -> float:
    """An error beyond 0.01 Hz or 5 % of the dip, whichever is larger, counts as large."""
    return max(0.01, 0.05 * dip_hz)
