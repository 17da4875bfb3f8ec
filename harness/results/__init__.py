"""Results: their rows, their folder, and the gate."""
