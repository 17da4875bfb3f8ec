"""Search a campaign's ranges for the scenario in which a predictor is most optimistic."""
