"""E-values and bit scores."""
