"""The campaign file, and running, storing and checking a campaign."""
