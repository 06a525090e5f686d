"""The censored log-likelihood, its parameters, and the search for the best regular fit."""
