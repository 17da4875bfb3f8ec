"""Dispatch files: a row for each period. docs/schedules.md has the format."""
