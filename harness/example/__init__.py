"""``nadir example``: a day of unit commitment in PyPSA, with and without nadir constraints."""
