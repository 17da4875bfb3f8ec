"""A case as plain tables: what it holds, what its audit found, and how it is varied."""
