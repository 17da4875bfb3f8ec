"""The predictors. Each sees the grid before the trip, and never a simulation."""

DEFAULT = ("closed-form", "textbook", "as-printed", "multi-machine", "network", "effective-loss")
RIVALS = ("ramp", "damped-ramp", "multi-ramp", "integrator")
BUILT_IN = DEFAULT + RIVALS
