"""The statsmodels classes, their results, summaries and comparison."""
