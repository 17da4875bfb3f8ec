"""The predictors. Each sees the grid before the trip, and never a simulation."""

BUILT_IN = ("closed-form", "textbook", "as-printed", "multi-machine", "network")
