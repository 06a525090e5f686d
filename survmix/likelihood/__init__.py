"""The censored log-likelihood, Newton's method and the search for the best regular fit."""
