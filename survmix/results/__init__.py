"""What a fit, a bootstrap and a posterior offer."""
