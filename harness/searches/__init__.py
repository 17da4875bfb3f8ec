"""Searches. Each only chooses the next operating points to study."""
