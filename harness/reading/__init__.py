"""Files from users, turned into cases and traces."""
