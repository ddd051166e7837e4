"""The methods other than exact. Each picks the pairs that are worth an exact score."""
