"""The product's two steppers, with the stiff bus's voltage and angle imposed on them."""

import numpy as np

from harness.equations import implicit_step

_TOLERANCE_PU = 1e-5  # as in a simulation


def played_stepper(grid):
    """The kind that a simulation of this grid would use."""
    return _Andes(grid) if grid.equations.frozen else _Compiled(grid)


class _Compiled:
    def __init__(self, grid):
        self._grid, slack, states = grid.equations, grid.system.Slack, grid.system.dae.n
        self._progress, self._work = self._grid.start({})
        held = self._grid.place[states + np.concatenate([slack.v.a, slack.a.a, slack.p.a, slack.q.a])]
        self._progress.is_fixed[held] = self._work.is_held[held] = True
        self._phasor = held[:2]
        implicit_step.renew_slopes(self._grid.equations, self._progress, self._work)

    def places(self, positions):
        return self._grid.place[positions]

    def values(self):
        return self._progress.values

    def step(self, step_s, phasor):
        self._progress.values[self._phasor] = phasor
        return implicit_step.take_step(self._grid.equations, self._progress, self._work, step_s, _TOLERANCE_PU)


class _Andes:
    def __init__(self, grid):
        self._grid, self._needs_slopes = grid, True

    def places(self, positions):
        return positions

    def values(self):
        return np.concatenate([self._grid.system.dae.x, self._grid.system.dae.y])

    def step(self, step_s, phasor):
        slack = self._grid.system.Slack
        slack.v0.v[:], slack.a0.v[:] = phasor
        self._needs_slopes = not self._grid.step(step_s, after_event=self._needs_slopes)
        return not self._needs_slopes
