"""Priors, the posterior, its sampler and estimates under a loss."""
