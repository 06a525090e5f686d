"""Prediction, residuals, profiles, goodness of fit, resampling and posterior sampling."""
