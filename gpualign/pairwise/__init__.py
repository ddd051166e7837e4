"""Alignments and distances of batches of pairs."""
