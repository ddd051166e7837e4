"""Permutation tests, and the statistics of scores."""
