"""How much FFR a grid needs."""
