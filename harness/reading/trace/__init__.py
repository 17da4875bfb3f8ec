"""A frequency trace from another simulator or a recorder. docs/recordings.md states the rules."""

from harness.reading.trace.options import TraceOptions
from harness.reading.trace.recording import Recording, read_recording

__all__ = ["Recording", "TraceOptions", "read_recording"]
