"""Phrases that messages and reports share."""

from collections.abc import Sequence


def abridged(names: Sequence[str], most: int = 6) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "")
