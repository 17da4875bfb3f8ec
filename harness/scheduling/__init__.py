"""Check a schedule: every period is a grid of its own, and one task."""
