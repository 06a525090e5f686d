"""Several causes of failure, each with its own model."""
