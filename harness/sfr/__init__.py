"""The mathematics. Knows nothing of ANDES, files or plots."""
