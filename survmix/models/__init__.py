"""The statsmodels model classes and `fit`."""
