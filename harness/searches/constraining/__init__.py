"""Linear constraints that keep a scheduler's dispatches secure. docs/constraints.md has the method."""
