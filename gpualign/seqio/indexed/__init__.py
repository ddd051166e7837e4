"""Indexed FASTA: finding a record or a region without reading the whole file."""
