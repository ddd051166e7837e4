"""p-values far below 1/N, with no assumed law. docs/permutation-tests.md has the methods."""
