"""Profile likelihoods, and likelihood-ratio bounds of parameters and predictions."""
